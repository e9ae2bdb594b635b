import type { Assignment } from '../minion/state.ts';
import { clip } from '../text/format.ts';
import type { AllowedEffects } from '../text/sanitize.ts';

/** The hidden marker in everything that Gru posts. Old markers stay on GitHub, so only ever add to this format. */
export interface Marker {
  /** The idempotency key: the same for every retry of one write, and different for every other write. */
  key: string;
  /** What this post answers: the ID of a comment, `ID@DIGEST` for an earlier text of it, or `hold:ID` for its hold. */
  answers: string[];
}

/** A post before it is signed. */
export interface Post extends Marker {
  minionId: string;
  text: string;
  /** Which mentions and closing keywords in the text may take effect. */
  allowedEffects?: AllowedEffects;
}

// GitHub refuses 65,536 characters; this leaves room for the marker.
export const MAX_TEXT = 60_000;
// Anchored to the end of the body, so that a quotation or an agent's text cannot match.
const SIGNED = /(?:\n<!-- gru:v1 key=(\S+)(?: answers=(\S+))? -->\s+)?<sub>🤖 (M[0-9A-Za-z]+)<\/sub>$/u;
const TAIL = 5000;

export function keyFor(minion: Pick<Assignment, 'id' | 'startedAt'>, what: string): string {
  return `${minion.id}.${minion.startedAt.toString(36)}/${what}`;
}

export function post(minion: Assignment, what: string, text: string, answers: string[] = []): Post {
  const allowedEffects = { mention: minion.sponsor, close: minion.issue };
  return { minionId: minion.id, key: keyFor(minion, what), answers, text, allowedEffects };
}

/** A post that belongs to no Minion. Its key must be the same on every Lab. */
export function labPost(key: string, text: string): Post {
  return { minionId: 'Minion', key, answers: [], text };
}

export function sign({ text, key, answers, minionId }: Post): string {
  const answered = answers.length > 0 ? ` answers=${answers.join(',')}` : '';
  return `${clip(text.trim(), MAX_TEXT)}\n\n<!-- gru:v1 key=${key}${answered} -->\n\n<sub>🤖 ${minionId}</sub>`;
}

export interface Signature {
  minionId: string;
  /** Absent from posts by the original Gru. */
  marker?: Marker;
  /** The body without signature and marker. */
  text: string;
}

/** Parses a signature without verifying it. Anyone can write one, so trust it only on a post by Gru's own account. */
export function readSignature(body: string): Signature | undefined {
  const trimmed = body.trimEnd();
  const match = SIGNED.exec(trimmed.slice(-TAIL));
  if (!match?.[3]) return undefined;
  const text = trimmed.slice(0, -match[0].length);
  if (!match[1]) return text.endsWith('\n') ? { minionId: match[3], text: text.trimEnd() } : undefined;
  return { minionId: match[3], marker: { key: match[1], answers: match[2]?.split(',') ?? [] }, text: text.trimEnd() };
}

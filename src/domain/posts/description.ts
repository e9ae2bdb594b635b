import type { Usage } from '../budget/usage.ts';
import type { Assignment, PullSummary } from '../minion/state.ts';
import { clip, paragraphs, withFencesClosed } from '../text/format.ts';
import { describeCost, leftOutNote } from './lifecycle.ts';
import { type Post, post, readSignature } from './marker.ts';

// Gru's part of a description is the text that is still, word for word, as Gru wrote it. Delimiters or the editor's
// name could not show that: a person can write between delimiters or delete them, and can use Gru's account.

/** GitHub refuses a longer description. */
const MAX_BODY = 65_535;
const AT_WORK = 'is still working on this.';
const PLACEHOLDER =
  /^(?:## Summary\n\n)?Minion M\w+ is still working on this\.$(?:\n\n## Left out\n\nNot committed, and so not part of this change: (?:`[^`\n]*`|, | and |\d+ more)+\. The machine that ran the Minion keeps a copy\.$)?/m;
/** The last section of every finished description. */
const COST = /^## Cost\s+\S+ (?:tokens in,|in \/) \S+ out, /m;
const MARKER = /^<!-- gru:v1 key=\S+ -->\s+<sub>🤖 M\w+<\/sub>/mu;
const NO_CI = 'This repository has no CI, so no check has run on this change.';
const NO_CI_NOTE = `> [!WARNING]\n> ${NO_CI} Unless \`merge.without_ci\` is set, Gru merges it only after a person has approved it.`;

export function pullDescription(minion: Assignment, content: PullSummary, usage: Usage): Post {
  const rounds = content.reviews.map((round, index, { length }) => {
    return paragraphs(length > 1 && `### Round ${index + 1}`, round);
  });
  const text = paragraphs(
    `Fixes #${minion.issue}`,
    content.summary ? agentsPart(content) : `## Summary\n\nMinion ${minion.id} ${AT_WORK}`,
    content.leftOut && `## Left out\n\n${leftOutNote(content.leftOut)}`,
    rounds.length > 0 && paragraphs('## Self-review', ...rounds),
    content.summary && `## Cost\n\n${describeCost(usage)}, with ${minion.agent}.`,
  );
  return post(minion, 'pr', text);
}

/** The part of the description that is in the agent's words. */
export function agentsPart({ body, summary, testPlan }: PullSummary): string {
  if (body !== undefined) return withFencesClosed(body);
  const tests = withFencesClosed(testPlan) || 'The agent gave none.';
  return paragraphs('## Summary', withFencesClosed(summary), '## Test plan', tests);
}

export function isEarlyDescription(body: string): boolean {
  return body.includes(AT_WORK) && !COST.test(body);
}

/**
 * Puts the `finished` description, as rendered, in the place of an early draft's placeholder. If a person has changed
 * or removed the placeholder, it goes below their text. Everything else stays.
 */
export function finishDescription(current: string, finished: string): string {
  if (COST.test(current)) return current;
  // GitHub's editor saves CRLF.
  const body = current.replaceAll('\r\n', '\n');
  if (!body.trim()) return finished;
  const text = readSignature(finished)?.text ?? finished;
  const signature = MARKER.test(body) ? '' : finished.slice(text.length);
  const room = MAX_BODY - body.length - signature.length - 4;
  if (room < 1) return current;
  const part = clip(text.replace(/^Fixes #\d+\n\n/, ''), room);
  return (PLACEHOLDER.test(body) ? body.replace(PLACEHOLDER, () => part) : withSection(body, part)) + signature;
}

/** Adds the warning that there is no CI, and changes nothing else. */
export function withNoCiNote(body: string): string {
  const noted = body.includes(NO_CI) ? body : withSection(body, NO_CI_NOTE);
  return noted.length > MAX_BODY ? body : noted;
}

/** Adds a section above the signature, which Gru recognizes only at the end. Without one, adds it at the end. */
function withSection(body: string, section: string): string {
  const signed = readSignature(body);
  return signed?.marker ? paragraphs(signed.text, section) + body.slice(signed.text.length) : paragraphs(body, section);
}

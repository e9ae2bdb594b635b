import type { Assignment } from '../minion/state.ts';
import { fenced, paragraphs } from '../text/format.ts';
import { type Post, post } from './marker.ts';

export type Facts = Record<string, string | number | string[] | null | undefined>;

export const EVENT_START = '<details><summary>Data for programs</summary>';
export const EVENT_END = '</details>';

/** A post that may end in a machine-readable lifecycle event. */
export function eventPost(minion: Assignment, what: string, text: string): Post {
  const plain = post(minion, what, text);
  return { ...plain, allowedEffects: { ...plain.allowedEffects, event: true } };
}

/** The event as a YAML block. It is folded, because it is for programs and repeats what the post says. */
export function eventYaml(minion: Assignment, event: string, now: number, facts: Facts): string {
  const all: Facts = { minion_id: minion.id, timestamp: new Date(now).toISOString(), ...facts };
  const lines = Object.entries(all).flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${scalar(value)}`));
  return paragraphs(EVENT_START, fenced([`event: minion:${event}`, ...lines].join('\n'), 'yaml'), EVENT_END);
}

/** Quotes a value as JSON, which is valid YAML. Only strings that are certain to parse unchanged stay unquoted. */
function scalar(value: Facts[string]): string {
  if (typeof value === 'string' && /^(M[0-9a-z]+|minion\/[\w/-]+)$/.test(value)) return value;
  // The sanitizer keeps only a post's last event, so a value must not look like one.
  return JSON.stringify(value).replaceAll('minion:', 'minion\\u003a');
}

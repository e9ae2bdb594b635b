import type { Assignment } from '../minion/state.ts';
import { listOf } from '../text/format.ts';
import { type Post, post } from './marker.ts';

export function holdNote(holders: string[]): string {
  const who = listOf([...new Set(holders)]);
  return `⏸️ Gru will not merge this pull request, because ${who} asked to wait. Anyone with write access can lift the hold by commenting \`/gru unhold\`.`;
}

/** For a request to wait that got no reply, such as one that was written to someone else. */
export function holdComment(minion: Assignment, holds: { key: string; by: string }[]): Post {
  const keys = holds.map(({ key }) => key);
  return post(minion, `${keys[0]}`, holdNote(holds.map(({ by }) => by)), keys);
}

import type { Assignment } from '../minion/state.ts';
import { type Post, post } from './marker.ts';

/** One comment on the pull request, which Gru edits as the place changes. */
export function placeComment(minion: Assignment, place: string): Post {
  return post(minion, 'landing', `🚦 ${place}.`);
}

export function leftQueueComment(minion: Assignment, base: string, isMerged: boolean): Post {
  const text = isMerged
    ? `🚦 Merged through the landing queue of ${base}.`
    : `🚦 No longer in the landing queue of ${base}. It joins again when it is ready to merge.`;
  return post(minion, 'landing', text);
}

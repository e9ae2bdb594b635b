import type { Label } from '../issue/labels.ts';
import { isEarlyDescription } from '../posts/description.ts';
import { readSignature } from '../posts/marker.ts';
import type { Comment } from '../pull/conversation.ts';
import type { Memory } from '../pull/memory.ts';

/** The part of a lost Minion's memory that can be recovered from GitHub. */
export type RecoveredState = Pick<Memory, 'briefedUpTo' | 'markedReady' | 'optIn' | 'block'>;

/** Rebuilds that memory. Returns undefined for an early draft, whose implementation is not finished yet. */
export function recoverState(
  pull: { draft: boolean; body: string | null },
  labels: Label[],
  comments: Comment[],
): RecoveredState | undefined {
  if (isEarlyDescription(pull.body ?? '')) return undefined;
  // The progress comment is posted after the first implementation, whose agent was given every earlier comment.
  const progress = comments.find(
    ({ standing, body }) => standing === 'self' && readSignature(body)?.marker?.key.endsWith('/progress'),
  );
  const block = { reason: 'It was blocked when its last Minion was lost', needs: 'Say how to go on.', known: [] };
  return {
    briefedUpTo: (progress ?? comments.at(-1))?.number ?? 0,
    markedReady: !pull.draft,
    optIn: labels.includes('autoMerge') ? 'issue' : undefined,
    block: labels.includes('blocked') ? block : undefined,
  };
}

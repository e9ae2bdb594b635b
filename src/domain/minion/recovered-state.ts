import type { Label } from '../issue/labels.ts';
import { readSignature } from '../posts/marker.ts';
import { isEarlyDescription } from '../posts/pull.ts';
import type { Comment } from '../pull/conversation.ts';
import type { Memory } from '../pull/memory.ts';

/** What can be read back from GitHub of the memory of a Minion that is gone. */
export type RecoveredState = Pick<Memory, 'briefedUpTo' | 'markedReady' | 'optIn' | 'block'>;

/** Undefined for an early draft, whose first version has yet to be written. */
export function recoverState(
  pull: { draft: boolean; body: string | null },
  labels: Label[],
  remarks: Comment[],
): RecoveredState | undefined {
  if (isEarlyDescription(pull.body ?? '')) return undefined;
  // The comment that lists the commits follows the first version, whose agent was given all that came before.
  const listed = remarks.find(
    ({ standing, body }) => standing === 'self' && readSignature(body)?.marker?.key.endsWith('/progress'),
  );
  const block = { reason: 'It was blocked when its last Minion was lost', needs: 'Say how to go on.', known: [] };
  return {
    briefedUpTo: (listed ?? remarks.at(-1))?.number ?? 0,
    markedReady: !pull.draft,
    optIn: labels.includes('autoMerge') ? 'issue' : undefined,
    block: labels.includes('blocked') ? block : undefined,
  };
}

import type { WithPull } from '../../activities/pull/pull-request.ts';
import type { Block } from '../../domain/minion/block.ts';
import { approveText } from '../../domain/minion/state.ts';
import { blockedBy, resetLimits } from '../../domain/pull/memory.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { Blocked } from './exits.ts';
import type { Minion } from './runtime.ts';

// Parking: a Minion that is blocked, orphaned or no longer watching stops work, and can be resumed later.

/** Only records the block. The next pass of the loop announces it, and retries that while GitHub refuses. */
export function park({ state }: Minion, block: Block): void {
  state.memory = blockedBy(state.memory, block);
  state.parkings += 1;
  state.unannounced = true;
  state.answer = undefined;
  state.resumed = false;
  state.mustLook = true;
}

export async function announceBlock(self: Minion): Promise<void> {
  const { state } = self;
  const { block } = state.memory;
  await self.setPermit(false);
  if (!block) return;
  const effort = { runs: state.runs, usage: state.usage, pushed: state.pushed !== undefined };
  state.unannounced = !(await unlessRefused(
    self.call(() => onSharedQueue('Ask for a person').announceBlock(self.assignment, state.parkings, block, effort)),
  ));
  self.setStatus('blocked', undefined, block.reason);
}

export async function orphan(self: Minion): Promise<void> {
  const { state } = self;
  await self.setPermit(false);
  // Ignore a refusal, since a deleted issue accepts no comments.
  await unlessRefused(
    self.call(() => onSharedQueue('Say that it has stopped').announceOrphan(self.assignment, state.parkings + 1)),
  );
  state.parkings += 1;
  state.memory.orphaned = true;
}

export async function stopWatching(self: Minion, reason: string): Promise<void> {
  const { state } = self;
  await self.call(() =>
    onSharedQueue('Say that nobody watches').announceUnwatched(withPull(self), state.parkings + 1, reason),
  );
  state.parkings += 1;
  state.resumed = false;
  state.memory.unwatched = true;
}

export async function unpark(self: Minion, byPerson: boolean): Promise<void> {
  const { state } = self;
  if (state.memory.block || state.memory.orphaned) {
    const building = state.stage !== 'pull-request';
    // Ignore a refusal, since blocking on a failed label change would only lead back here.
    await unlessRefused(
      self.call(() => onSharedQueue('Take the label off').announceUnblock(self.assignment, building, state.answer)),
    );
  }
  if (byPerson) state.failures = 0;
  if (byPerson && state.memory.block?.unread) self.assignment.vouched = state.memory.block.unread;
  // Reopening an issue does not approve an edit, since its author can reopen it without write access.
  if (byPerson && state.memory.block?.edit && !state.memory.orphaned) approveText(state, state.memory.block.edit.text);
  const memory = { ...state.memory, block: undefined, orphaned: false };
  state.memory = byPerson ? resetLimits(memory, Date.now()) : memory;
  state.unannounced = false;
  state.answer = undefined;
}

export function withPull({ assignment }: Minion): WithPull {
  return { ...assignment, pr: assignment.pr ?? 0 };
}

/** For an optional call: returns false instead of blocking if GitHub refuses it. */
export async function unlessRefused(call: Promise<unknown>): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (error instanceof Blocked) return false;
    throw error;
  }
}

import type { WithPull } from '../../activities/pull/pull-request.ts';
import type { Block } from '../../domain/minion/block.ts';
import { approveText } from '../../domain/minion/state.ts';
import { blockedBy, renewed } from '../../domain/pull/memory.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { Blocked } from './exits.ts';
import type { Minion } from './runtime.ts';

// The ways off the path that a Minion comes back from.

/** Only notes the block. The next turn announces it, and goes on trying to for as long as GitHub refuses. */
export function park({ state }: Minion, block: Block): void {
  state.memory = blockedBy(state.memory, block);
  state.parkings += 1;
  state.unannounced = true;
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
  // A deleted issue takes no comment.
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
    // To block over a label would only lead back here.
    await unlessRefused(
      self.call(() => onSharedQueue('Take the label off').announceUnblock(self.assignment, building)),
    );
  }
  if (byPerson) state.failures = 0;
  if (byPerson && state.memory.block?.unread) self.assignment.vouched = state.memory.block.unread;
  // Reopening an issue approves nothing: its author can do that.
  if (byPerson && state.memory.block?.edit && !state.memory.orphaned) approveText(state, state.memory.block.edit.text);
  const memory = { ...state.memory, block: undefined, orphaned: false };
  state.memory = byPerson ? renewed(memory, Date.now()) : memory;
  state.unannounced = false;
}

export function withPull({ assignment }: Minion): WithPull {
  return { ...assignment, pr: assignment.pr ?? 0 };
}

/** For what the Minion goes on without, if GitHub will not have it. */
export async function unlessRefused(call: Promise<unknown>): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (error instanceof Blocked) return false;
    throw error;
  }
}

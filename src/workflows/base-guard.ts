import { sleep } from '@temporalio/workflow';
import type { Merged } from '../domain/pull/base-guard.ts';
import { onSharedQueue } from './runtime/activities.ts';
import { faultOf } from './runtime/faults.ts';

const GIVE_UP_AFTER = 6 * 3_600_000;
const [MIN_GAP, MAX_GAP] = [1000, 60_000];

/**
 * The base guard. Under `merge.guard_base`, one runs after each merge by Gru. It waits for CI on the base branch to
 * finish, and opens a revert if CI fails.
 */
export async function guard(merged: Merged): Promise<string> {
  for (let waited = 0; waited < GIVE_UP_AFTER; ) {
    let gap = Math.min(Math.max(waited / 4, MIN_GAP), MAX_GAP);
    try {
      const ending = await onSharedQueue('Look at the base').guardBase(merged, Date.now());
      if (ending) return ending;
    } catch (error) {
      const fault = faultOf(error);
      if (fault?.kind !== 'limited') throw error;
      gap = Math.max(fault.until - Date.now(), gap);
    }
    await sleep(Math.ceil(gap));
    // Add up the sleeps instead of reading the clock, so that time in which no Lab was running does not count.
    waited += gap;
  }
  return 'CI on the base did not end';
}

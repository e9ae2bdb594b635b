import { sleep } from '@temporalio/workflow';
import type { Merged } from '../domain/pull/base-guard.ts';
import { onSharedQueue } from './runtime/activities.ts';
import { faultOf } from './runtime/faults.ts';

const GIVE_UP_AFTER = 6 * 3_600_000;
const [MIN_GAP, MAX_GAP] = [1000, 60_000];

/** One for each merge of Gru's, under `merge.guard_base`: sees CI on the base to its end, and opens a revert if it is red. */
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
    // Counted and not read off the clock, so that the hours in which no Lab ran do not use it up.
    waited += gap;
  }
  return 'CI on the base did not end';
}

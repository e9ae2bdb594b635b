import type { DecisionInput } from '../activities/pull/decision.ts';
import type { MergeResult } from '../domain/pull/steps.ts';
import { shortSha } from '../domain/text/format.ts';
import { onSharedQueue } from './runtime/activities.ts';

/** One merge. The workflow ID names the base branch, so merges into one base run one at a time across all Labs. */
export function merge(input: DecisionInput, head: string): Promise<MergeResult> {
  return onSharedQueue(`Check the gate again and merge ${shortSha(head)}`).mergeIfReady(input, head);
}

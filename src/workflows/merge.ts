import type { Outlook } from '../activities/look.ts';
import type { MergeResult } from '../domain/pull/steps.ts';
import { shortSha } from '../domain/text.ts';
import { anywhere } from './activities.ts';

/** One merge. Its workflow ID names the base branch, so merges into one base go one at a time across all Labs. */
export function merge(outlook: Outlook, head: string): Promise<MergeResult> {
  return anywhere(`Check the gate again and merge ${shortSha(head)}`).mergeIfReady(outlook, head);
}

import type { Assignment } from '../minion/state.ts';
import { clip, fenced, listOf, oneLine, paragraphs, shortSha } from '../text/format.ts';
import { mentionContact } from './lifecycle.ts';
import { labPost, type Post } from './marker.ts';

/** A base that is red after a part of a batch was merged. */
export interface BrokenBase {
  /** The key of the issue. */
  key: string;
  tip: string;
  merged: number[];
  unmerged: number[];
  failed: string[];
  logs: { name: string; url: string; text: string }[];
  /** False if the repository has set `merge.enabled: false`. */
  mayMerge: boolean;
}

export const REPAIR_LOG_LENGTH = 3000;
const MAX_LOGS = 3;
const MAX_LISTED = 50;

/** Names the last merge, which is the same for every Lab and every retry. */
export function repairKey(lastMerge: string): string {
  return `repair/${lastMerge}`;
}

export function repairTitle(base: string, failed: string[]): string {
  return oneLine(`Fix ${listOf(failed)} on ${base}`, 100);
}

export function repairIssue(minion: Assignment, broken: BrokenBase): Post {
  const { base } = minion;
  const { tip, merged, unmerged, failed, logs, mayMerge } = broken;
  const numbers = (prs: number[]): string => prs.map((pr) => `#${pr}`).join(', ');
  const text = paragraphs(
    `CI fails on \`${base}\` at ${shortSha(tip)}. A batch of pull requests passed CI together, but only a part of it was merged, and that part fails without the rest.`,
    [
      `- Failing checks: ${listOf(failed, MAX_LISTED)}`,
      `- Merged: ${numbers(merged)}`,
      ...(unmerged.length > 0 ? [`- Not merged: ${numbers(unmerged)}`] : []),
    ].join('\n'),
    `Make these checks pass on \`${base}\` with the smallest change that is correct. Do not weaken a test. Do not copy the pull requests that were not merged, since a person may have stopped them on purpose.`,
    ...logs
      .slice(0, MAX_LOGS)
      .map(({ name, url, text: log }) =>
        paragraphs(`### ${oneLine(name)}`, url, log && fenced(clip(log, 2 * REPAIR_LOG_LENGTH), 'text')),
      ),
    '### What happens next',
    `${mentionContact(minion)}Gru starts a Minion for this issue, ${mayMerge ? 'and merges its pull request if that passes the merge gate' : 'and a person has to merge its pull request'}. Until \`${base}\` is green again, the landing queue merges nothing else. To let it continue sooner, close this issue.`,
  );
  return { ...labPost(broken.key, text), allowedEffects: { mention: minion.sponsor } };
}

export function repairNotNeededComment(key: string, base: string, tip: string): Post {
  return labPost(`${key}/green`, `✅ \`${base}\` is green again at ${shortSha(tip)}, so this repair is not needed.`);
}

export function revertNotNeededComment(base: string): Post {
  return labPost('revert-not-needed', `✅ \`${base}\` has been repaired, so this revert is not needed.`);
}

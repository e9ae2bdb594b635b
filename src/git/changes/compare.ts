import { createHash } from 'node:crypto';
import type { GitContext } from '../context.ts';
import { readBytes } from '../read.ts';
import { checkSha } from '../refs.ts';

const MAX_DIFF = 32 * 1024 * 1024;
const MAX_SUBJECTS = 30;
/** Line numbers and blob IDs change when the base changes the same file elsewhere. */
const POSITIONS = /^(?:@@ |index ).*\n/gm;

/** Whether two heads have the same commits and add and remove the same lines, each compared with its own merge base. */
export async function isSameChange(context: GitContext, first: string, second: string): Promise<boolean> {
  const [a, b] = await Promise.all([changeDigest(context, first), changeDigest(context, second)]);
  return a !== undefined && a === b;
}

/** Undefined if the diff is too large to compare. `git patch-id` is not used, because it ignores indentation. */
async function changeDigest({ repo, refs }: GitContext, head: string): Promise<string | undefined> {
  const flags = ['--no-color', '--no-ext-diff', '--no-textconv', '--no-renames', '--binary', '--unified=0'];
  const diff = await readBytes(repo, ['diff', ...flags, `${refs.base}...${checkSha(head)}`, '--'], MAX_DIFF);
  if (diff.length > MAX_DIFF) return undefined;
  // A commit that only moves the added lines leaves this diff as it is, so compare the commits too. A rebase keeps these fields.
  const commits = await repo.run([
    'log',
    '--no-merges',
    '--format=%ae %at %s',
    `${refs.base}..${checkSha(head)}`,
    '--',
  ]);
  return createHash('sha256')
    .update(commits)
    .update(diff.toString('latin1').replace(POSITIONS, ''), 'latin1')
    .digest('hex');
}

/** The subjects of the base's newest commits that `head` does not have. */
export function baseSubjectsSince({ repo, refs }: GitContext, head: string): Promise<string[]> {
  const flags = ['-z', '--first-parent', '--ignore-missing', `--max-count=${MAX_SUBJECTS}`, '--format=%s'];
  return repo.list(['log', ...flags, refs.base, '--not', checkSha(head), '--']);
}

import type { Arena } from './arena.ts';
import type { Breach, Git } from './checker.ts';

interface Pull {
  number: number;
  state: string;
  merged_at: string | null;
  merge_commit_sha: string;
  head: { sha: string; ref: string };
}

type Finding = [Breach['promise'], string];

const isBatch = (branch: string) => branch.startsWith('gru/batch-');
const pullsOf = ({ github }: Arena, repo: string): Promise<Pull[]> =>
  github.as('maintainer').list(`/repos/${repo}/pulls?state=all`);

/** Checks how the merges into one repository fit together. In chaos runs only Gru merges, and people never break main. */
export async function checkLanding(arena: Arena, repo: string, git: Git): Promise<Finding[]> {
  const pulls = await pullsOf(arena, repo);
  const red = arena.github.ci
    .runs(repo)
    .find(({ branch, conclusion }) => branch === 'main' && conclusion === 'failure');
  const found: Finding[] = red ? [['nothing unchecked', `main was red at ${red.sha}`]] : [];
  for (const what of await checkTestedTogether(arena, repo, pulls, git)) found.push(['nothing unchecked', what]);
  for (const what of await leftOfBatches(arena, repo)) found.push(['only what was meant', `${what} was left behind`]);

  const batches = pulls.filter(({ head }) => isBatch(head.ref));
  for (const { number, merged_at, head } of batches) {
    if (merged_at) found.push(['nothing twice', `the batch #${number} was merged itself`]);
    if (batches.some((other) => other.head.ref === head.ref && other.number < number))
      found.push(['nothing twice', `${head.ref} got a second pull request, #${number}`]);
    const comments = await arena.github.as('maintainer').list(`/repos/${repo}/issues/${number}/comments`);
    if (comments.length > 1) found.push(['nothing twice', `the batch #${number} has ${comments.length} comments`]);
  }
  return found;
}

export async function leftOfBatches(arena: Arena, repo: string): Promise<string[]> {
  const refs = await arena.github.as('maintainer').list(`/repos/${repo}/git/matching-refs/heads/gru/batch-`);
  const open = (await pullsOf(arena, repo)).filter(({ state, head }) => state === 'open' && isBatch(head.ref));
  return [...refs.map(({ ref }) => ref), ...open.map(({ number }) => `the temporary pull request #${number}`)];
}

export function batchHeads({ github }: Arena, repo: string): string[] {
  return [...new Set(github.ci.runs(repo).flatMap(({ branch, sha }) => (isBatch(branch) ? sha : [])))];
}

/** Before each merge, CI must have passed on one commit that holds the merged head and every earlier merge. */
async function checkTestedTogether(arena: Arena, repo: string, pulls: Pull[], git: Git): Promise<string[]> {
  async function readTest(sha: string) {
    const { workflow_runs: runs } = await arena.github
      .as('maintainer')
      .get(`/repos/${repo}/actions/runs?head_sha=${sha}`);
    const passedAt: string[] = runs.flatMap((run: { conclusion: string; updated_at: string }) =>
      run.conclusion === 'success' ? run.updated_at : [],
    );
    // A batch that was given up before it had a pull request is not in the clone.
    return { passedAt, commits: new Set((await git('rev-list', sha).catch(() => '')).split('\n')) };
  }
  const batchTests = await Promise.all(batchHeads(arena, repo).map(readTest));
  const onMain = (await git('rev-list', '--first-parent', '--reverse', 'main')).split('\n');
  const merged = pulls.filter(({ merged_at }) => merged_at);
  const inOrder = onMain.flatMap((sha) => merged.filter(({ merge_commit_sha }) => merge_commit_sha === sha));
  const found = merged.filter((pull) => !inOrder.includes(pull)).map(({ number }) => `#${number} is not in main`);

  for (const [index, { number, head, merged_at }] of inOrder.entries()) {
    const earlier = inOrder.slice(0, index);
    const isTested = [await readTest(head.sha), ...batchTests].some(
      ({ passedAt, commits }) =>
        passedAt.some((at) => at <= String(merged_at)) &&
        commits.has(head.sha) &&
        // An earlier member of the same batch is in it by its head.
        earlier.every((other) => commits.has(other.merge_commit_sha) || commits.has(other.head.sha)),
    );
    if (!isTested) found.push(`#${number} was merged without a test together with what was merged before it`);
  }
  return found;
}

import { startCounting } from './cost.ts';
import { inBatches, until } from './measure.ts';
import { type Row, row } from './report.ts';
import type { Rig } from './rig.ts';

const PULLS = 12;
const CI_SECONDS = 4;
const PATIENCE = { every: 500, patience: 400_000 };

const BASES = [
  { name: 'strict', isStrict: true, maxCiRuns: PULLS - 1 },
  { name: 'unprotected', isStrict: false, maxCiRuns: 4 },
];

/** What it costs to merge many ready pull requests that are all told to merge at the same time. */
export async function landMany(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  return (await inBatches(BASES, 1, (base) => landIn(rig, base))).flat();
}

async function landIn(rig: Rig, { name, isStrict, maxCiRuns }: (typeof BASES)[number]): Promise<Row[]> {
  const { github } = rig;
  const repo = `${rig.repo}-${name}`;
  const root = `/repos/${repo}`;
  const maintainer = github.as('maintainer');
  await github.createRepo(repo, { files: { 'ci.sh': `sleep ${CI_SECONDS}\n` } });
  if (isStrict)
    await maintainer.put(`${root}/branches/main/protection`, {
      required_status_checks: { strict: true, contexts: [] },
      enforce_admins: true,
      required_pull_request_reviews: null,
      restrictions: null,
    });
  const issues = github.seedIssues(repo, Array(PULLS).fill({}));
  await inBatches(issues, 2, (issue) => rig.gru('do', `${github.web}/${repo}/issues/${issue}`, '--detach'));
  const readyPulls = (): Promise<{ number: number }[]> => maintainer.list(`${root}/issues?labels=gru:ready-to-merge`);
  await until(`${PULLS} ready pull requests`, async () => (await readyPulls()).length === PULLS, PATIENCE);

  // Every merge also starts a run on the base, however the pull requests land. Those runs are not counted.
  const pullRuns = (): number => github.ci.runs(repo).filter(({ branch }) => branch !== 'main').length;
  const [runsBefore, costSoFar] = [pullRuns(), await startCounting(rig, repo)];
  for (const { number } of await readyPulls())
    await maintainer.post(`${root}/issues/${number}/labels`, { labels: ['gru:auto-merge'] });
  const isDone = async (): Promise<boolean> =>
    (await maintainer.list(`${root}/issues`)).length === 0 &&
    (await maintainer.list(`${root}/git/matching-refs/gru/claims`)).length === 0;
  await until(`${PULLS} merges into the ${name} base`, isDone, PATIENCE);

  const { agentRuns, verdicts, points } = await costSoFar();
  const rowOf = (what: string, count: number, most?: number): Row =>
    row({
      what: `${PULLS} ready pull requests, ${name} base: ${what}`,
      figure: `${count}, ${(count / PULLS).toFixed(1)} each`,
      target: `${most ?? ''}`,
      met: count <= (most ?? Infinity),
    });
  return [
    rowOf('more CI runs', pullRuns() - runsBefore, maxCiRuns),
    rowOf('agent runs', agentRuns),
    rowOf('verdicts', verdicts, PULLS),
    rowOf('points of quota', points),
  ];
}

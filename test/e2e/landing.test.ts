import { expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, READY, type Scenario, waiting } from './scenario.ts';
import { openTower } from './tower-client.ts';

// Each Minion's own push uses up its cap on CI runs, so an update that counted would block it.
const environment = await useEnvironment({ review: { rounds: 0 }, budget: { issue_ci_runs: 1 } });
const { github } = environment;

const optIn = async ({ maintainer, root, prNumber }: Scenario) =>
  maintainer.post(`${root}/issues/${await prNumber()}/labels`, { labels: ['gru:auto-merge'] });
const inPlace = (place: number) => waiting('merge', `Place ${place} `);
const queueComments = async (scenario: Scenario) =>
  (await scenario.prComments()).map(({ body }) => body as string).filter((body) => /key=\S+\/landing /.test(body));

it('lands one at a time by priority where the base requires up-to-date branches, and shows each place', async () => {
  const repo = await environment.addRepo();
  const open = (name: string, labels: string[] = []) =>
    environment.scenario({
      repo,
      issue: { labels },
      agent: { implement: () => ({ bash: commit({ [name]: `${name}\n` }), report: done('Wrote it.') }) },
    });
  const all = [await open('first'), await open('urgent', ['priority:high']), await open('last')];
  const [first, urgent, last] = all as [Scenario, Scenario, Scenario];
  urgent.agent.judge = () => ({ report: { confidence: 5, reasoning: 'Unsure.' } });
  await first.maintainer.put(`${first.root}/branches/main/protection`, {
    required_status_checks: { strict: true, contexts: ['ci'] },
    required_pull_request_reviews: null,
    enforce_admins: true,
    restrictions: null,
  });
  const [, urgentId, lastId] = await Promise.all(all.map((scenario) => scenario.start()));
  await Promise.all(all.map((scenario) => scenario.until(READY)));
  const branches = await Promise.all(all.map(async ({ status }) => (await status()).branch));
  const ciRuns = () => branches.map((name) => github.ci.runs(repo).filter(({ branch }) => branch === name).length);

  github.ci.hold();
  await github.commit(repo, 'main', { 'other.txt': 'other\n' });
  await optIn(first);
  await eventually(() => expect(ciRuns()).toEqual([2, 1, 1]));
  await optIn(last);
  await last.until(inPlace(2));
  await optIn(urgent);
  await urgent.untilNeedsReview();
  await urgent.review('APPROVE');
  await urgent.until(inPlace(2));

  const { reason } = await last.until(inPlace(3));
  expect(reason).toContain(`#${await first.prNumber()}`);
  expect(await queueComments(last)).toEqual([expect.stringContaining(reason)]);
  expect((await environment.gru(['status', lastId as string])).stdout).toContain(reason);
  const tower = await openTower(environment.home);
  expect(JSON.stringify((await tower.get(`/api/minions/${lastId}`)).body)).toContain(reason);

  await environment.gru(['stop', urgentId as string]);
  await last.until(inPlace(2));
  await eventually(async () => expect(await queueComments(urgent)).toEqual([expect.not.stringContaining('Place')]));
  await environment.gru(['resume', urgentId as string]);
  await last.until(inPlace(3));
  expect(ciRuns()).toEqual([2, 1, 1]);

  github.ci.release();
  await Promise.all(all.map((scenario) => scenario.until({ state: 'done' })));
  const merges = github.requests.filter(({ method, path }) => method === 'PUT' && path.endsWith('/merge'));
  expect(merges.map(({ path }) => Number(path.split('/').at(-2)))).toEqual(
    await Promise.all(all.map(({ prNumber }) => prNumber())),
  );
  expect(ciRuns()).toEqual([2, 2, 2]);
  for (const { tasks } of all) expect(tasks()).toEqual(['implement', 'judge']);
});

import { readdir } from 'node:fs/promises';
import { expect, it, onTestFinished } from 'vitest';
import type { LandingState } from '../../src/domain/landing/state.ts';
import { STATUS_QUERY } from '../../src/workflows/runtime/messages.ts';
import { play } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const SETTINGS = {
  review: { rounds: 0 },
  merge: { guard_base: true, hold_labels: ['on-hold'] },
  daemon: { recovery_threshold_mins: 0.1 },
};
const environment = await useEnvironment(SETTINGS, { pageSize: 30 });
const { github } = environment;
const maintainer = github.as('maintainer');

const labelPull = async (scenario: Scenario, name: string) =>
  maintainer.post(`${scenario.root}/issues/${await scenario.prNumber()}/labels`, { labels: [name] });

/**
 * Minions that each add the file of their name, and then wait in the landing queue in that order. The first lands
 * alone, and its CI is held until all have joined, so the others form one batch however slow the machine is.
 */
async function queueUp<Name extends string>(ci: string, names: Name[]) {
  const repo = await environment.addRepo({ files: { 'ci.sh': ci } });
  const scenarios: Scenario[] = [];
  for (const name of names) {
    const agent = { implement: () => ({ bash: commit({ [name]: name }, `Add ${name}`), report: done('Added it.') }) };
    scenarios.push(await environment.scenario({ repo, issue: { title: `Add ${name}` }, agent }));
    await scenarios.at(-1)?.start();
  }
  for (const scenario of scenarios) await scenario.until(READY);
  // This stands for a merge by Gru that none of them was tested with.
  const sha = await github.commit(repo, 'main', { earlier: '' });
  await maintainer.post(`/repos/${repo}/git/refs`, { ref: 'refs/gru/merged/main', sha });

  async function land() {
    github.ci.hold();
    onTestFinished(() => github.ci.release());
    for (const [index, scenario] of scenarios.entries()) {
      await labelPull(scenario, 'gru:auto-merge');
      await eventually(async () => {
        const { members, holder } = await queueOf(repo);
        expect([members.length, holder?.order.do]).toEqual([index + 1, 'update']);
      });
    }
    github.ci.release();
  }
  const byName = Object.fromEntries(names.map((each, index) => [each, scenarios[index]])) as Record<Name, Scenario>;
  return { ...byName, repo, root: `/repos/${repo}`, scenarios, land };
}

async function queueOf(repo: string): Promise<LandingState> {
  const { id } = await maintainer.get(`/repos/${repo}`);
  const queue = (await environment.temporal()).workflow.getHandle(`gru/landing/${github.host}/${id}/main`);
  return queue.query<LandingState>(STATUS_QUERY);
}

const batchesOf = async (root: string) =>
  (await maintainer.list(`${root}/pulls?state=all`)).filter(({ head }) => head.ref.startsWith('gru/batch-')).reverse();

async function expectNoBatchLeft(root: string) {
  await eventually(async () => {
    expect((await batchesOf(root)).filter(({ state }) => state === 'open')).toEqual([]);
    expect((await maintainer.list(`${root}/branches`)).filter(({ name }) => name.includes('batch'))).toEqual([]);
  });
}

const mergesIn = (root: string) =>
  github.requests
    .filter(({ method, path, status }) => method === 'PUT' && path.startsWith(`${root}/`) && status === 200)
    .map(({ path }) => Number(path.split('/').at(-2)));

it('lands the others of a red batch, and gives the culprit’s agent the failure and the change that it clashes with', async () => {
  const ci = 'if [ -e tax ] && [ -e coupon ] && [ ! -e adapter ]; then echo "coupon ignores tax"; exit 1; fi\n';
  const { root, land, scenarios, first, tax, search, coupon } = await queueUp(ci, ['first', 'tax', 'search', 'coupon']);
  coupon.agent['fix-ci'] = () => ({ bash: commit({ adapter: '' }), report: done('Fixed it.') });
  await land();
  for (const scenario of scenarios) await scenario.until({ state: 'done' });

  expect(mergesIn(root)).toEqual(await Promise.all([first, tax, search, coupon].map((each) => each.prNumber())));
  const { prompt } = await coupon.untilRuns('fix-ci');
  expect(prompt).toContain('coupon ignores tax');
  expect(prompt).toContain('Add tax');
  expect(scenarios.filter((each) => each.tasks().includes('fix-ci'))).toEqual([coupon]);
  const onMain = await maintainer.list(`${root}/actions/runs?branch=main`);
  expect(onMain.filter(({ conclusion }) => conclusion === 'failure')).toEqual([]);

  await expectNoBatchLeft(root);
  const [batch] = await batchesOf(root);
  expect(batch).toMatchObject({ draft: true, merged_at: null, requested_reviewers: [] });
  const members = await Promise.all([tax, search, coupon].map(async (each) => `#${await each.prNumber()}`));
  expect(batch.body.match(/#\d+|@\w+/g)).toEqual(members);
  expect(await maintainer.list(`${root}/issues/${batch.number}/comments`)).toHaveLength(1);
});

it('repairs a base that a batch left red when a hold cut it short, before anything else lands', async () => {
  const ci =
    'if [ -e caller ] && [ -e rename ] && [ ! -e alias ] && [ ! -e repair ]; then echo "no such name"; exit 1; fi\n';
  const { repo, root, land, scenarios, rename, alias } = await queueUp(ci, ['first', 'caller', 'rename', 'alias']);
  const repairing = gate();
  environment.cast({
    owns: ({ cwd }) => cwd.includes(`/${repo}/`),
    async direct({ task, prompt }) {
      if (task !== 'implement') return play(task, prompt);
      await repairing.opened;
      return { bash: commit({ repair: '' }), report: done('Repaired it.') };
    },
  });
  github.faults.before({ method: 'PUT', path: new RegExp(`${root}/pulls/${await rename.prNumber()}/merge$`) }, () =>
    labelPull(alias, 'on-hold'),
  );
  await land();

  const issue = await eventually(async () => {
    const filed = (await maintainer.list(`${root}/issues?creator=gru-bot`)).filter((each) => !each.pull_request);
    expect(filed).toHaveLength(1);
    return filed[0];
  });
  expect(issue.body).toContain('no such name');
  for (const each of scenarios.slice(1)) expect(issue.body).toContain(`#${await each.prNumber()}`);
  // The guard's revert holds merges too, and must not hold the repair.
  await eventually(async () =>
    expect((await maintainer.list(`${root}/pulls`)).map(({ head }) => head.ref)).toContain(
      `gru/revert-${await rename.prNumber()}`,
    ),
  );
  await maintainer.delete(`${root}/issues/${await alias.prNumber()}/labels/on-hold`);
  await alias.until(waiting('merge'));
  repairing.open();
  await alias.until({ state: 'done' });

  const repair = (await alias.pulls()).find(({ head }) => head.ref.startsWith(`minion/issue-${issue.number}-`));
  expect(mergesIn(root).slice(3)).toEqual([repair.number, await alias.prNumber()]);
  expect((await maintainer.get(`${root}/issues/${issue.number}`)).state).toBe('closed');
  expect(await maintainer.list(`${root}/pulls`)).toEqual([]);
  await expectNoBatchLeft(root);
});

it('has a second Lab finish a batch that the first was killed in, and leaves nothing behind', async () => {
  const { repo, root, land, scenarios } = await queueUp('true\n', ['first', 'cart', 'search']);
  const opening = github.faults.add({ kind: 'hold', method: 'POST', path: new RegExp(`${root}/pulls$`) });
  await land();
  await opening.reached;
  const worktrees = () => readdir(environment.path('work', `@${github.host}`, repo, 'gru'));
  expect(await worktrees()).toHaveLength(1);

  const second = await environment.addHome({
    ...SETTINGS,
    temporal: { server: undefined, address: await environment.address() },
  });
  process.kill(await environment.labPid(), 'SIGKILL');
  opening.release();
  const worker = second.gru(['worker']);
  onTestFinished(async () => void (await Promise.all([worker.kill('SIGINT'), worker])));
  await eventually(() => expect(mergesIn(root)).toHaveLength(3));
  await expectNoBatchLeft(root);
  expect(await batchesOf(root)).toHaveLength(1);

  const restarted = environment.gru(['worker']);
  onTestFinished(async () => void (await Promise.all([restarted.kill('SIGINT'), restarted])));
  await eventually(async () => expect(await worktrees()).toEqual([]));
  for (const scenario of scenarios) await scenario.until({ state: 'done' });
  expect(mergesIn(root)).toEqual(await Promise.all(scenarios.map((each) => each.prNumber())));
});

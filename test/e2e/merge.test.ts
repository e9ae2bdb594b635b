import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, ci: { grace: '3s' } });
const { github } = environment;
github.addUser({ login: 'triager', permission: 'triage' });

const QUEUE = {
  check_response_timeout_minutes: 60,
  grouping_strategy: 'ALLGREEN',
  max_entries_to_build: 5,
  max_entries_to_merge: 5,
  merge_method: 'SQUASH',
  min_entries_to_merge: 1,
  min_entries_to_merge_wait_minutes: 0,
};
const NO_CI = { files: { 'README.md': 'No CI here\n' } };
const judged = (scenario: Scenario) => scenario.tasks().filter((task) => task === 'judge').length;
const said = async (scenario: Scenario) => (await scenario.prComments()).map(({ body }) => body).join('\n');
const merges = ({ root }: Scenario) =>
  github.requests.filter(({ method, path }) => method === 'PUT' && path.startsWith(`${root}/pulls/`));
const mergeCall = ({ root }: Scenario) => ({ method: 'PUT', path: new RegExp(`${root}/pulls/\\d+/merge`) });
const addRules = (scenario: Scenario, rules: object[]) =>
  scenario.maintainer.post(`${scenario.root}/rulesets`, {
    name: 'main',
    enforcement: 'active',
    conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
    rules,
  });

describe.concurrent('merging', () => {
  it('asks for review when the judge doubts or babbles, and takes only a writer’s LGTM after the last commit', async () => {
    const scenario = await environment.scenario({
      agent: { judge: () => ({ report: { confidence: 7, reasoning: 'It touches billing.' } }) },
    });
    await scenario.start('--auto-merge');
    await scenario.untilNeedsReview();
    expect(await said(scenario)).toMatch(/7\/10, below 8.*It touches billing/s);

    scenario.agent.judge = () => ({ say: 'Looks fine to me, I suppose.' });
    await scenario.commentOnPr('LGTM', 'stranger');
    await scenario.maintainer.delete(
      `${scenario.root}/issues/${await scenario.prNumber()}/labels/gru:needs-human-review`,
    );
    await eventually(async () => expect((await said(scenario)).match(/\/needs-review-\d+ /g)).toHaveLength(2));
    expect(await said(scenario)).toContain('no verdict');
    await scenario.untilNeedsReview();
    expect(merges(scenario)).toEqual([]);

    // The head moves between the gate and the merge, so the LGTM is for a commit that is no longer the last.
    const { branch } = await scenario.status();
    github.faults.before(mergeCall(scenario), async () => {
      await github.commit(scenario.repo, branch, { 'late.txt': 'late\n' });
    });
    await scenario.commentOnPr('LGTM');
    await eventually(() => expect(merges(scenario)).toMatchObject([{ status: 409 }]));
    await eventually(() =>
      expect(github.ci.runs(scenario.repo).filter((run) => run.branch === branch)).toHaveLength(2),
    );
    await scenario.untilNeedsReview();
    expect(merges(scenario)).toHaveLength(1);

    await scenario.commentOnPr('LGTM', 'gru');
    await scenario.until({ state: 'done' });
    expect(await scenario.file('late.txt')).toBe('late\n');
  });

  it('heeds the auto-merge label only from a writer, and merges once though the answer is lost', async () => {
    const scenario = await environment.scenario({ repo: { mergeMethods: ['rebase'] } });
    const label = (as: string, number: number) =>
      github.as(as).post(`${scenario.root}/issues/${number}/labels`, { labels: ['gru:auto-merge'] });
    await label('triager', scenario.number);
    await scenario.start();
    await scenario.until(READY);
    await label('triager', await scenario.prNumber());
    await scenario.review('REQUEST_CHANGES', 'Not yet.');
    await scenario.until(waiting('review'));
    expect(await scenario.prLabels()).not.toContain('gru:ready-to-merge');
    await scenario.review('APPROVE');
    await scenario.until(READY);
    expect(merges(scenario)).toEqual([]);

    const lost = github.faults.add({ kind: 'commit-then-502', ...mergeCall(scenario) });
    await scenario.maintainer.delete(`${scenario.root}/issues/${scenario.number}/labels/gru:auto-merge`);
    await label('maintainer', scenario.number);
    await scenario.until({ state: 'done' });
    expect([lost.hits, merges(scenario).length, judged(scenario)]).toEqual([1, 1, 0]);
  });

  it('says that a repository has no CI, and merges there only on a person’s approval', async () => {
    const scenario = await environment.scenario({ repo: NO_CI });
    await scenario.start('--auto-merge');
    await scenario.until(waiting('approval'));
    expect((await scenario.pull()).body).toContain('This repository has no CI');
    expect(await scenario.prLabels()).toEqual(['gru:auto-merge']);
    await scenario.review('APPROVE');
    await scenario.until({ state: 'done' });
    expect(judged(scenario)).toBe(0);
  });

  it('meets branch protection: a real approval, an up-to-date branch, and checks on the new head', async () => {
    const scenario = await environment.scenario();
    await scenario.maintainer.put(`${scenario.root}/branches/main/protection`, {
      required_status_checks: { strict: true, contexts: ['ci'] },
      required_pull_request_reviews: { required_approving_review_count: 1 },
      enforce_admins: true,
      restrictions: null,
    });
    await scenario.start('--auto-merge');
    await scenario.prNumber();
    await scenario.commentOnPr('LGTM');
    expect((await scenario.until(waiting('approval'))).reason).toContain('main');
    const before = (await scenario.pull()).head.sha;
    await github.commit(scenario.repo, 'main', { 'other.txt': 'other\n' });
    await scenario.review('APPROVE');
    await scenario.until({ state: 'done' });
    const { sha } = (await scenario.pull()).head;
    expect(sha).not.toBe(before);
    expect(github.ci.runs(scenario.repo)).toContainEqual(expect.objectContaining({ sha, conclusion: 'success' }));
    expect(merges(scenario)).toMatchObject([{ status: 200 }]);
  });

  it('goes through a merge queue, and fixes what got it ejected', async () => {
    const scenario = await environment.scenario({
      repo: {
        files: { 'ci.sh': 'test "$GITHUB_EVENT_NAME" != merge_group -o -e mended || { echo clash; exit 1; }\n' },
      },
      agent: { 'fix-ci': () => ({ bash: commit({ mended: 'yes' }), report: done('Mended.') }) },
    });
    await addRules(scenario, [{ type: 'merge_queue', parameters: QUEUE }]);
    await scenario.start('--auto-merge');
    expect((await scenario.untilRuns('fix-ci')).prompt).toMatch(/failed in the merge queue.*clash/s);
    await scenario.until({ state: 'done' });
    expect(await scenario.file('mended')).toBe('yes');
    expect(merges(scenario)).toEqual([]);
  });

  it('leaves the merge queue when it is paused or abandoned, and queues again when it is resumed', async () => {
    const script = 'test "$GITHUB_EVENT_NAME" != merge_group || sleep 200\n';
    const scenario = await environment.scenario({ repo: { files: { 'ci.sh': script } } });
    await addRules(scenario, [{ type: 'merge_queue', parameters: QUEUE }]);
    const id = await scenario.start('--auto-merge');
    for (const [order, queued] of [
      ['stop', false],
      ['resume', true],
      ['abandon', false],
    ] as const) {
      if (!queued) await scenario.untilInMergeQueue();
      await environment.gru([order, id]);
      await eventually(async () => expect(await scenario.isInMergeQueue()).toBe(queued));
    }
    expect(await scenario.pull()).toMatchObject({ state: 'open', merged: false });
  });

  it('resolves a conflict that got it ejected from the queue, and queues again', async () => {
    const scenario = await environment.scenario({
      repo: { files: { 'ci.sh': 'test "$GITHUB_EVENT_NAME" != merge_group -o -e moved || sleep 600\n' } },
      agent: { implement: () => ({ bash: commit({ 'a.txt': 'ours\n' }), report: done('Wrote it.') }) },
    });
    await addRules(scenario, [{ type: 'merge_queue', parameters: QUEUE }]);
    await scenario.start('--auto-merge');
    await scenario.untilInMergeQueue();
    await github.commit(scenario.repo, 'main', { 'a.txt': 'theirs\n', moved: '' });
    await scenario.until({ state: 'done' });
    expect(scenario.tasks()).toContain('resolve-conflict');
  });

  it('merges into one base one at a time', async () => {
    const first = await environment.scenario();
    const second = await environment.scenario({ repo: first.repo });
    const [arrived, turn] = [gate(), gate()];
    github.faults.before(mergeCall(first), () => {
      arrived.open();
      return turn.opened;
    });
    second.agent.judge = () => arrived.opened;
    await Promise.all([first.start('--auto-merge'), second.start('--auto-merge')]);
    await second.until(waiting('merge', 'main'));
    expect(await second.pull()).toMatchObject({ merged: false });
    turn.open();
    await Promise.all([first.until({ state: 'done' }), second.until({ state: 'done' })]);
  });
});

it('merges without CI when the settings say so, by the method set, after the base moved under it', async () => {
  await environment.configure({ merge: { auto: true, without_ci: true, method: 'merge' } });
  github.switches.baseModifiedRefusals = 1;
  const scenario = await environment.scenario({ repo: NO_CI });
  await scenario.start();
  await scenario.until({ state: 'done' });
  expect(merges(scenario).map(({ status }) => status)).toEqual([405, 200]);
  expect((await scenario.maintainer.get(`${scenario.root}/commits/main`)).parents).toHaveLength(2);
});

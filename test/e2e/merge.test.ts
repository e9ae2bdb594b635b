import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 }, ci: { grace: '3s' } });
const { github } = stage;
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
const judged = (story: Scenario) => story.tasks().filter((task) => task === 'judge').length;
const said = async (story: Scenario) => (await story.prComments()).map(({ body }) => body).join('\n');
const merges = ({ root }: Scenario) =>
  github.requests.filter(({ method, path }) => method === 'PUT' && path.startsWith(`${root}/pulls/`));
const mergeCall = ({ root }: Scenario) => ({ method: 'PUT', path: new RegExp(`${root}/pulls/\\d+/merge`) });
const addRules = (story: Scenario, rules: object[]) =>
  story.maintainer.post(`${story.root}/rulesets`, {
    name: 'main',
    enforcement: 'active',
    conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
    rules,
  });

describe.concurrent('merging', () => {
  it('asks for review when the judge doubts or babbles, and takes only a writer’s LGTM after the last commit', async () => {
    const story = await stage.story({
      agent: { judge: () => ({ report: { confidence: 7, reasoning: 'It touches billing.' } }) },
    });
    await story.start('--auto-merge');
    await story.untilNeedsReview();
    expect(await said(story)).toMatch(/7\/10, below 8.*It touches billing/s);

    story.agent.judge = () => ({ say: 'Looks fine to me, I suppose.' });
    await story.commentOnPr('LGTM', 'stranger');
    await story.maintainer.delete(`${story.root}/issues/${await story.prNumber()}/labels/gru:needs-human-review`);
    await eventually(async () => expect((await said(story)).match(/\/needs-review-\d+ /g)).toHaveLength(2));
    expect(await said(story)).toContain('no verdict');
    await story.untilNeedsReview();
    expect(merges(story)).toEqual([]);

    // The head moves between the gate and the merge, so the LGTM is for a commit that is no longer the last.
    const { branch } = await story.status();
    github.faults.before(mergeCall(story), async () => {
      await github.commit(story.repo, branch, { 'late.txt': 'late\n' });
    });
    await story.commentOnPr('LGTM');
    await eventually(() => expect(merges(story)).toMatchObject([{ status: 409 }]));
    await eventually(() => expect(github.ci.runs(story.repo).filter((run) => run.branch === branch)).toHaveLength(2));
    await story.untilNeedsReview();
    expect(merges(story)).toHaveLength(1);

    await story.commentOnPr('LGTM', 'gru');
    await story.until({ state: 'done' });
    expect(await story.file('late.txt')).toBe('late\n');
  });

  it('heeds the auto-merge label only from a writer, and merges once though the answer is lost', async () => {
    const story = await stage.story({ repo: { mergeMethods: ['rebase'] } });
    const label = (as: string, number: number) =>
      github.as(as).post(`${story.root}/issues/${number}/labels`, { labels: ['gru:auto-merge'] });
    await label('triager', story.number);
    await story.start();
    await story.until(READY);
    await label('triager', await story.prNumber());
    await story.review('REQUEST_CHANGES', 'Not yet.');
    await story.until(waiting('review'));
    expect(await story.prLabels()).not.toContain('gru:ready-to-merge');
    await story.review('APPROVE');
    await story.until(READY);
    expect(merges(story)).toEqual([]);

    const lost = github.faults.add({ kind: 'commit-then-502', ...mergeCall(story) });
    await story.maintainer.delete(`${story.root}/issues/${story.number}/labels/gru:auto-merge`);
    await label('maintainer', story.number);
    await story.until({ state: 'done' });
    expect([lost.hits, merges(story).length, judged(story)]).toEqual([1, 1, 0]);
  });

  it('says that a repository has no CI, and merges there only on a person’s approval', async () => {
    const story = await stage.story({ repo: NO_CI });
    await story.start('--auto-merge');
    await story.until(waiting('approval'));
    expect((await story.pull()).body).toContain('This repository has no CI');
    expect(await story.prLabels()).toEqual(['gru:auto-merge']);
    await story.review('APPROVE');
    await story.until({ state: 'done' });
    expect(judged(story)).toBe(0);
  });

  it('meets branch protection: a real approval, an up-to-date branch, and checks on the new head', async () => {
    const story = await stage.story();
    await story.maintainer.put(`${story.root}/branches/main/protection`, {
      required_status_checks: { strict: true, contexts: ['ci'] },
      required_pull_request_reviews: { required_approving_review_count: 1 },
      enforce_admins: true,
      restrictions: null,
    });
    await story.start('--auto-merge');
    await story.prNumber();
    await story.commentOnPr('LGTM');
    expect((await story.until(waiting('approval'))).reason).toContain('main');
    const before = (await story.pull()).head.sha;
    await github.commit(story.repo, 'main', { 'other.txt': 'other\n' });
    await story.review('APPROVE');
    await story.until({ state: 'done' });
    const { sha } = (await story.pull()).head;
    expect(sha).not.toBe(before);
    expect(github.ci.runs(story.repo)).toContainEqual(expect.objectContaining({ sha, conclusion: 'success' }));
    expect(merges(story)).toMatchObject([{ status: 200 }]);
  });

  it('goes through a merge queue, and fixes what got it ejected', async () => {
    const story = await stage.story({
      repo: {
        files: { 'ci.sh': 'test "$GITHUB_EVENT_NAME" != merge_group -o -e mended || { echo clash; exit 1; }\n' },
      },
      agent: { 'fix-ci': () => ({ bash: commit({ mended: 'yes' }), report: done('Mended.') }) },
    });
    await addRules(story, [{ type: 'merge_queue', parameters: QUEUE }]);
    await story.start('--auto-merge');
    expect((await story.untilRuns('fix-ci')).prompt).toMatch(/failed in the merge queue.*clash/s);
    await story.until({ state: 'done' });
    expect(await story.file('mended')).toBe('yes');
    expect(merges(story)).toEqual([]);
  });

  it('leaves the merge queue when it is paused or abandoned, and queues again when it is resumed', async () => {
    const script = 'test "$GITHUB_EVENT_NAME" != merge_group || sleep 200\n';
    const story = await stage.story({ repo: { files: { 'ci.sh': script } } });
    await addRules(story, [{ type: 'merge_queue', parameters: QUEUE }]);
    const id = await story.start('--auto-merge');
    for (const [order, queued] of [
      ['stop', false],
      ['resume', true],
      ['abandon', false],
    ] as const) {
      if (!queued) await story.untilInMergeQueue();
      await stage.gru([order, id]);
      await eventually(async () => expect(await story.isInMergeQueue()).toBe(queued));
    }
    expect(await story.pull()).toMatchObject({ state: 'open', merged: false });
  });

  it('resolves a conflict that got it ejected from the queue, and queues again', async () => {
    const story = await stage.story({
      repo: { files: { 'ci.sh': 'test "$GITHUB_EVENT_NAME" != merge_group -o -e moved || sleep 600\n' } },
      agent: { implement: () => ({ bash: commit({ 'a.txt': 'ours\n' }), report: done('Wrote it.') }) },
    });
    await addRules(story, [{ type: 'merge_queue', parameters: QUEUE }]);
    await story.start('--auto-merge');
    await story.untilInMergeQueue();
    await github.commit(story.repo, 'main', { 'a.txt': 'theirs\n', moved: '' });
    await story.until({ state: 'done' });
    expect(story.tasks()).toContain('resolve-conflict');
  });

  it('merges into one base one at a time', async () => {
    const first = await stage.story();
    const second = await stage.story({ repo: first.repo });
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
  await stage.configure({ merge: { auto: true, without_ci: true, method: 'merge' } });
  github.switches.baseModifiedRefusals = 1;
  const story = await stage.story({ repo: NO_CI });
  await story.start();
  await story.until({ state: 'done' });
  expect(merges(story).map(({ status }) => status)).toEqual([405, 200]);
  expect((await story.maintainer.get(`${story.root}/commits/main`)).parents).toHaveLength(2);
});

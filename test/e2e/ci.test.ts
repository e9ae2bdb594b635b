import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { blocked, commit, done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 }, ci: { grace: '3s' } });
const { github } = stage;

const withCi = (script: string) => ({ files: { 'ci.sh': `${script}\n` } });
const BREAKABLE = withCi('test ! -e broken || { echo "::error file=broken,line=1::it is broken"; exit 1; }');
const breakIt = () => ({ bash: commit({ broken: 'yes' }), report: done('Broke it.') });
const fixes = (story: Scenario) => story.runs.filter(({ task }) => task === 'fix-ci');
const said = async (story: Scenario) => (await story.prComments()).map(({ body }) => body).join('\n');
const report = async (story: Scenario, context: string, state: string, sha?: string) =>
  story.maintainer.post(`${story.root}/statuses/${sha ?? (await story.pull()).head.sha}`, { context, state });
const mend = async (story: Scenario) => github.commit(story.repo, (await story.status()).branch, { broken: null });

describe.concurrent('CI', () => {
  it('blocks with the log after two real fix attempts, and goes on when a person makes CI green', async () => {
    const story = await stage.story({ repo: BREAKABLE, agent: { implement: breakIt } });
    await story.start();
    await story.until({ state: 'blocked' });
    expect(fixes(story)).toHaveLength(2);
    expect(fixes(story)[0]?.prompt).toMatch(/<annotation>broken:1: it is broken.*<log>.*exit code 1/s);
    expect(await said(story)).toMatch(/ci still fails after 2 fix attempts.*it is broken/s);
    expect([await story.labels(), await story.prLabels()]).toEqual([['gru:blocked'], ['gru:blocked']]);

    await mend(story);
    await story.until(READY);
    expect([await story.labels(), await story.prLabels()]).toEqual([['gru:done'], ['gru:ready-to-merge']]);
    await github.commit(story.repo, (await story.status()).branch, { broken: 'again' });
    await story.untilRuns('fix-ci', 3);
    expect(await story.prLabels()).not.toContain('gru:ready-to-merge');
    await story.until({ state: 'blocked' });
  });

  it('says so when the fixer is stuck, and lifts that block too when CI turns green', async () => {
    const stuck = () => ({ report: { outcome: 'blocked', summary: 'Stuck.', question: 'Where is the fixture?' } });
    const story = await stage.story({ repo: BREAKABLE, agent: { implement: breakIt, 'fix-ci': stuck } });
    await story.start();
    await story.until({ state: 'blocked' });
    expect(await said(story)).toContain('Where is the fixture?');
    await mend(story);
    await story.until(READY);
    expect(await story.labels()).toEqual(['gru:done']);
  });

  it('does not take a fix that starts no CI for a pass, even when another check is green', async () => {
    const skip = () => ({ bash: commit({ other: 'x' }, 'Hush [skip ci]'), report: done('Hushed.') });
    const story = await stage.story({ repo: BREAKABLE, agent: { implement: breakIt, 'fix-ci': skip } });
    await story.start('--auto-merge');
    await story.until({ state: 'blocked' });
    expect(await said(story)).toMatch(/No check ran on \w+, though this repository has CI/);
    await report(story, 'licence', 'success');
    story.agent['answer-feedback'] = () => ({ report: done('No.') });
    await story.commentOnPr('Is it fine now?');
    expect((await story.until(blocked(2))).reason).toMatch(/^ci\b/);
    expect(await story.pull()).toMatchObject({ merged: false });
    await story.review('APPROVE');
    await story.until({ state: 'done' });
  });

  it('runs a flaky job again without spending a fix attempt, three times at most', async () => {
    const story = await stage.story({
      repo: withCi('test "$GITHUB_REF_NAME" = main -o -e mended'),
      agent: {
        'fix-ci': (_run, nth) =>
          nth === 1
            ? { report: done('The runner died.', { flaky: true }) }
            : { bash: commit(nth === 2 ? { tried: '' } : { mended: '' }), report: done('Tried.') },
      },
    });
    await story.start();
    await story.until(READY);
    const runs = github.ci.runs(story.repo).filter(({ branch }) => branch !== 'main');
    expect(runs.map(({ attempt }) => attempt)).toEqual([4, 1, 1]);
    expect(fixes(story)[1]?.prompt).toContain('Running the job again is not an option');
  });

  it('runs a cancelled job again with no agent', async () => {
    const hangsOnce = 'test "$GITHUB_REF_NAME" = main -o "$GITHUB_RUN_ATTEMPT" = 2 || sleep 600';
    const story = await stage.story({ repo: withCi(hangsOnce) });
    await story.start();
    await story.until(waiting('ci', 'to finish'));
    github.ci.cancel(story.repo);
    await story.until(READY);
    expect(story.tasks()).toEqual(['implement']);
  });

  it('reports a failure that the base has too, waits it out, and brings the mended base in', async () => {
    const story = await stage.story({ repo: { files: { ...BREAKABLE.files, broken: 'yes' } } });
    await story.start();
    await eventually(async () => expect(await said(story)).toContain('/red-base-'));
    expect(await said(story)).toMatch(/\bci\b.*\bmain\b/);
    await github.commit(story.repo, 'main', { broken: null });
    await story.until(READY);
    expect(story.tasks()).toEqual(['implement']);
    expect(await story.prComments()).toHaveLength(1);
  });

  it('reads commit statuses, waits for required ones, and lets all finish before it fixes one', async () => {
    const story = await stage.story({ repo: { files: { 'README.md': 'Statuses only\n' } } });
    await story.maintainer.put(`${story.root}/branches/main/protection`, {
      required_status_checks: { strict: false, contexts: ['build'] },
      required_pull_request_reviews: null,
      enforce_admins: false,
      restrictions: null,
    });
    await story.start('--auto-merge');
    await story.until(waiting('ci', 'required build'));
    const first = (await story.pull()).head.sha;
    await report(story, 'build', 'pending');
    await report(story, 'lint', 'failure');
    await story.until(waiting('ci', 'build to finish'));
    expect(fixes(story)).toEqual([]);
    await report(story, 'build', 'success');
    expect((await story.untilRuns('fix-ci')).prompt).toContain('<failure check="lint"');
    await eventually(async () => expect((await story.pull()).head.sha).not.toBe(first));
    await story.until(waiting('ci', 'build'));
    await report(story, 'lint', 'success');
    await report(story, 'build', 'success');
    await story.until({ state: 'done' });
    expect(fixes(story)).toHaveLength(1);
  });
});

it('waits for CI that starts only when ready and then needs approval, and escalates when it never ends', async () => {
  await stage.configure({ ci: { timeout: '2s' } });
  github.ci.skipDrafts();
  github.ci.requireApproval();
  const story = await stage.story();
  await story.start('--auto-merge');
  await story.until({ state: 'blocked' });
  expect(await said(story)).toMatch(/no progress for 2s.*a maintainer to approve the run/);
  expect(await story.pull()).toMatchObject({ draft: false, merged: false });
  github.ci.approve(story.repo);
  await story.until({ state: 'done' });
  expect(await story.labels()).toEqual(['gru:done']);
});

it('starts no fixer for a failure that is gone by the time that a slot is free', async () => {
  await stage.configure({ daemon: { max_slots: 1 } });
  const story = await stage.story({ repo: { files: { 'README.md': 'CI reports by status.\n' } } });
  await story.start();
  const { head } = await story.pull();
  const busy = gate();
  const other = await stage.story({ agent: { implement: () => busy.opened } });
  await other.start();
  await other.untilRuns('implement');

  const report = (state: string) =>
    story.maintainer.post(`${story.root}/statuses/${head.sha}`, { state, context: 'build' });
  await report('failure');
  await story.until({ phase: 'fix-ci' });
  await report('success');
  busy.open();
  await story.until({ phase: 'ready' });
  expect(story.tasks()).not.toContain('fix-ci');
});

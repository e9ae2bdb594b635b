import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { blocked, commit, done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, ci: { grace: '3s' } });
const { github } = environment;

const withCi = (script: string) => ({ files: { 'ci.sh': `${script}\n` } });
const BREAKABLE = withCi('test ! -e broken || { echo "::error file=broken,line=1::it is broken"; exit 1; }');
const breakIt = () => ({ bash: commit({ broken: 'yes' }), report: done('Broke it.') });
const fixes = (scenario: Scenario) => scenario.runs.filter(({ task }) => task === 'fix-ci');
const said = async (scenario: Scenario) => (await scenario.prComments()).map(({ body }) => body).join('\n');
const report = async (scenario: Scenario, context: string, state: string, sha?: string) =>
  scenario.maintainer.post(`${scenario.root}/statuses/${sha ?? (await scenario.pull()).head.sha}`, { context, state });
const mend = async (scenario: Scenario) =>
  github.commit(scenario.repo, (await scenario.status()).branch, { broken: null });

describe.concurrent('CI', () => {
  it('blocks with the log after two real fix attempts, and goes on when a person makes CI green', async () => {
    const scenario = await environment.scenario({ repo: BREAKABLE, agent: { implement: breakIt } });
    await scenario.start();
    await scenario.until({ state: 'blocked' });
    expect(fixes(scenario)).toHaveLength(2);
    expect(fixes(scenario)[0]?.prompt).toMatch(/<annotation>broken:1: it is broken.*<log>.*exit code 1/s);
    expect(await said(scenario)).toMatch(/ci still fails after 2 fix attempts.*it is broken/s);
    expect([await scenario.labels(), await scenario.prLabels()]).toEqual([['gru:blocked'], ['gru:blocked']]);

    await mend(scenario);
    await scenario.until(READY);
    expect([await scenario.labels(), await scenario.prLabels()]).toEqual([['gru:done'], ['gru:ready-to-merge']]);
    await github.commit(scenario.repo, (await scenario.status()).branch, { broken: 'again' });
    await scenario.untilRuns('fix-ci', 3);
    expect(await scenario.prLabels()).not.toContain('gru:ready-to-merge');
    await scenario.until({ state: 'blocked' });
  });

  it('says so when the fixer is stuck, and lifts that block too when CI turns green', async () => {
    const stuck = () => ({ report: { outcome: 'blocked', summary: 'Stuck.', question: 'Where is the fixture?' } });
    const scenario = await environment.scenario({ repo: BREAKABLE, agent: { implement: breakIt, 'fix-ci': stuck } });
    await scenario.start();
    await scenario.until({ state: 'blocked' });
    expect(await said(scenario)).toContain('Where is the fixture?');
    await mend(scenario);
    await scenario.until(READY);
    expect(await scenario.labels()).toEqual(['gru:done']);
  });

  it('does not take a fix that starts no CI for a pass, even when another check is green', async () => {
    const skip = () => ({ bash: commit({ other: 'x' }, 'Hush [skip ci]'), report: done('Hushed.') });
    const scenario = await environment.scenario({ repo: BREAKABLE, agent: { implement: breakIt, 'fix-ci': skip } });
    await scenario.start('--auto-merge');
    await scenario.until({ state: 'blocked' });
    expect(await said(scenario)).toMatch(/No check ran on \w+, though this repository has CI/);
    await report(scenario, 'licence', 'success');
    scenario.agent['answer-feedback'] = () => ({ report: done('No.') });
    await scenario.commentOnPr('Is it fine now?');
    expect((await scenario.until(blocked(2))).reason).toMatch(/^ci\b/);
    expect(await scenario.pull()).toMatchObject({ merged: false });
    await scenario.review('APPROVE');
    await scenario.until({ state: 'done' });
  });

  it('runs a flaky job again without spending a fix attempt, three times at most', async () => {
    const scenario = await environment.scenario({
      repo: withCi('test "$GITHUB_REF_NAME" = main -o -e mended'),
      agent: {
        'fix-ci': (_run, nth) =>
          nth === 1
            ? { report: done('The runner died.', { flaky: true }) }
            : { bash: commit(nth === 2 ? { tried: '' } : { mended: '' }), report: done('Tried.') },
      },
    });
    await scenario.start();
    await scenario.until(READY);
    const runs = github.ci.runs(scenario.repo).filter(({ branch }) => branch !== 'main');
    expect(runs.map(({ attempt }) => attempt)).toEqual([4, 1, 1]);
    expect(fixes(scenario)[1]?.prompt).toContain('Running the job again is not an option');
  });

  it('runs a cancelled job again with no agent', async () => {
    const hangsOnce = 'test "$GITHUB_REF_NAME" = main -o "$GITHUB_RUN_ATTEMPT" = 2 || sleep 600';
    const scenario = await environment.scenario({ repo: withCi(hangsOnce) });
    await scenario.start();
    await scenario.until(waiting('ci', 'to finish'));
    github.ci.cancel(scenario.repo);
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement']);
  });

  it('reports a failure that the base has too, waits it out, and brings the mended base in', async () => {
    const scenario = await environment.scenario({ repo: { files: { ...BREAKABLE.files, broken: 'yes' } } });
    await scenario.start();
    await eventually(async () => expect(await said(scenario)).toContain('/red-base-'));
    expect(await said(scenario)).toMatch(/\bci\b.*\bmain\b/);
    await github.commit(scenario.repo, 'main', { broken: null });
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement']);
    expect(await scenario.prComments()).toHaveLength(1);
  });

  it('reads commit statuses, waits for required ones, and lets all finish before it fixes one', async () => {
    const scenario = await environment.scenario({ repo: { files: { 'README.md': 'Statuses only\n' } } });
    await scenario.maintainer.put(`${scenario.root}/branches/main/protection`, {
      required_status_checks: { strict: false, contexts: ['build'] },
      required_pull_request_reviews: null,
      enforce_admins: false,
      restrictions: null,
    });
    await scenario.start('--auto-merge');
    await scenario.until(waiting('ci', 'required build'));
    const first = (await scenario.pull()).head.sha;
    await report(scenario, 'build', 'pending');
    await report(scenario, 'lint', 'failure');
    await scenario.until(waiting('ci', 'build to finish'));
    expect(fixes(scenario)).toEqual([]);
    await report(scenario, 'build', 'success');
    expect((await scenario.untilRuns('fix-ci')).prompt).toContain('<failure check="lint"');
    await eventually(async () => expect((await scenario.pull()).head.sha).not.toBe(first));
    await scenario.until(waiting('ci', 'build'));
    await report(scenario, 'lint', 'success');
    await report(scenario, 'build', 'success');
    await scenario.until({ state: 'done' });
    expect(fixes(scenario)).toHaveLength(1);
  });
});

it('waits for CI that starts only when ready and then needs approval, and escalates when it never ends', async () => {
  await environment.configure({ ci: { timeout: '2s' } });
  github.ci.skipDrafts();
  github.ci.requireApproval();
  const scenario = await environment.scenario();
  await scenario.start('--auto-merge');
  await scenario.until(waiting('approval', 'CI'));
  expect(await scenario.pull()).toMatchObject({ draft: false, merged: false });
  github.ci.hold();
  github.ci.approve(scenario.repo);
  await scenario.until({ state: 'blocked' });
  expect(await said(scenario)).toMatch(/no progress for 2s/);
  github.ci.release();
  await scenario.until({ state: 'done' });
  expect(await scenario.labels()).toEqual(['gru:done']);
});

it('starts no fixer for a failure that is gone by the time that a slot is free', async () => {
  await environment.configure({ daemon: { max_slots: 1 } });
  const scenario = await environment.scenario({ repo: { files: { 'README.md': 'CI reports by status.\n' } } });
  await scenario.start();
  const { head } = await scenario.pull();
  const busy = gate();
  const other = await environment.scenario({ agent: { implement: () => busy.opened } });
  await other.start();
  await other.untilRuns('implement');

  const report = (state: string) =>
    scenario.maintainer.post(`${scenario.root}/statuses/${head.sha}`, { state, context: 'build' });
  await report('failure');
  await scenario.until({ phase: 'fix-ci' });
  await report('success');
  busy.open();
  await scenario.until({ phase: 'ready' });
  expect(scenario.tasks()).not.toContain('fix-ci');
});

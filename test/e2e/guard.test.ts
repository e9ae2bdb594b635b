import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ merge: { guard_base: true }, review: { rounds: 0 } });
const { github } = environment;

/** A repository whose CI fails on main alone, once `bad` is there and `when` holds. Its main has been green. */
async function breaking(when: string, mayRerun = true) {
  const repo = await environment.addRepo();
  if (!mayRerun) github.faults.add({ kind: '5xx', status: 403, path: new RegExp(`${repo}/actions/runs/\\d+/rerun`) });
  const ci = `[ "$GITHUB_REF_NAME" != main ] || [ ! -e bad ] || ! ${when}\n`;
  await github.commit(repo, 'main', { 'ci.sh': ci });
  const scenario = await environment.scenario({
    repo,
    agent: { implement: () => ({ bash: commit({ bad: 'bad' }), report: done('Did it.') }) },
  });
  await scenario.start('--auto-merge');
  await scenario.until({ state: 'done' });
  return scenario;
}

const verdict = async ({ repo }: Scenario) =>
  (await environment.temporal()).workflow.getHandle(`gru/guard/${github.host}/${repo}#2`).result();

describe.concurrent('guarding the base', () => {
  it('opens a revert when a merge turns it red, tells the issue, and holds other merges until a person decides', async () => {
    const scenario = await breaking('true');
    expect(await verdict(scenario)).toBe('Opened the revert #3');
    expect((await scenario.comments()).filter(({ body }) => body.includes('#2 has turned main red'))).toHaveLength(1);
    expect(await scenario.maintainer.list(`${scenario.root}/pulls/3/files`)).toMatchObject([
      { filename: 'bad', status: 'removed' },
    ]);

    const next = await environment.scenario({ repo: scenario.repo });
    await next.start('--auto-merge');
    await next.until(waiting('merge', '#3'));
    expect((await scenario.maintainer.get(`${scenario.root}/pulls/3`)).state).toBe('open');
    await scenario.maintainer.put(`${scenario.root}/pulls/3/merge`, {});
    await next.until({ state: 'done' });
    await eventually(() => expect(scenario.file('bad')).rejects.toMatchObject({ status: 404 }));
  });

  it('opens the revert without a re-run if the token may start none', async () => {
    expect(await verdict(await breaking('true', false))).toBe('Opened the revert #3');
  });

  it('leaves a failure alone that a re-run mends', async () => {
    const scenario = await breaking('[ "$GITHUB_RUN_ATTEMPT" = 1 ]');
    expect(await verdict(scenario)).toBe('No check failed at the merge');
    expect(await scenario.pulls()).toHaveLength(1);
  });
});

import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { STORY_ISSUE } from '../world/shop.ts';
import type { startEnvironment } from './environment.ts';
import { eventually, type Scenario } from './scenario.ts';

type Environment = Awaited<ReturnType<typeof startEnvironment>>;

/** Runs `gru do` through red CI and a review to a merge, and checks what it leaves on GitHub and on disk. */
export async function expectIssueToMerge(environment: Environment, scenario: Scenario, agent: string) {
  const run = await environment.gru(['do', scenario.ref, '--auto-merge', '--agent', agent]);
  expect(run.exitCode, run.stderr).toBe(0);
  const { id, branch, tokens } = await scenario.status();
  const phases = [...run.stderr.matchAll(/^ +\d+:\d\d ([a-z-]+):/gm)].map(([, phase]) => phase);
  const milestones = ['claim', 'implement', 'self-review', 'open-pr', 'fix-ci', 'feedback', 'judge', 'merge', 'merged'];
  expect([...new Set(phases)].filter((phase) => milestones.includes(phase as string))).toEqual(milestones);
  expect(run.stdout).toMatch(new RegExp(`^${id} done: Merged #2 .*\nhttps://github.test/${scenario.repo}/pull/2$`));

  const [pull, ...others] = await scenario.pulls();
  expect(others).toEqual([]);
  expect(pull).toMatchObject({ title: `Fixes #1: ${STORY_ISSUE.title}`, draft: false, merged_at: expect.any(String) });
  expect(pull.body).toMatch(/Fixes #1\n\n## Summary\n\nLarge orders.*## Test plan.*## Cost.*<sub>🤖 M\w{3}<\/sub>$/s);
  expect(await scenario.file('total.sh')).toMatch(/>= 10.*\n# Ten or more/);
  const ci = environment.github.ci.runs(scenario.repo).filter((each) => each.branch === branch);
  expect(ci[0]?.conclusion).toBe('failure');
  expect(ci.at(-1)).toMatchObject({ conclusion: 'success', sha: pull.head.sha });
  expect((await scenario.threadComments()).map(({ user }) => user.login)).toEqual(['maintainer', 'gru-bot']);

  expect(await scenario.issue()).toMatchObject({ state: 'closed' });
  expect(await scenario.labels()).toEqual(['gru:done']);
  const blocks = (await scenario.comments()).map(({ body }) => parse(/```yaml\n(.*?)```/s.exec(body)?.[1] ?? ''));
  expect(blocks.map(({ event }) => event)).toEqual(['minion:claim', 'minion:progress', 'minion:done']);
  expect(blocks[2]).toMatchObject({ minion_id: id, pr: 2, tokens, timestamp: expect.stringMatching(/^\d{4}-/) });
  expect(await scenario.maintainer.list(`${scenario.root}/labels`)).toEqual(
    expect.arrayContaining([expect.objectContaining({ name: 'gru:needs-human-review', color: 'd93f0b' })]),
  );

  expect((await scenario.maintainer.list(`${scenario.root}/branches`)).map(({ name }) => name)).toEqual(['main']);
  expect(existsSync(join(await scenario.checkout(), '..'))).toBe(false);
  expect((await readdir(environment.path('archive', id))).sort()).toEqual([
    'change.diff',
    'checks.json',
    'commits.txt',
    'events.jsonl',
    'issue.json',
    'minion.json',
  ]);
  expect(await readFile(environment.path('archive', id, 'commits.txt'), 'utf8')).toContain(
    `[minion:${id}] Include the tenth item`,
  );
  return run;
}

/**
 * The points of quota for a run in which nothing goes wrong, in a repository that the Lab already knows. Polling is left
 * out, because it depends on how fast the machine is.
 */
export async function costOfCleanRun(environment: Environment, repo: string): Promise<number> {
  const { requests, faults, ci, switches } = environment.github;
  Object.assign(switches, { pageSize: 100, mergeableUnknownReads: 0, headLagMs: 0, checksDelayMs: 0 });
  const scenario = await environment.scenario({ repo });
  // CI has ended by the time that the Minion first looks at its pull request.
  faults.before({ method: 'POST', path: /\/labels$/, bodyIncludes: 'gru:auto-merge' }, () =>
    eventually(async () => {
      const [pull] = await scenario.maintainer.list(`${scenario.root}/pulls`);
      expect(ci.runs(repo).at(-1)).toMatchObject({ sha: pull.head.sha, conclusion: 'success' });
    }),
  );
  const fingerprints = faults.before({ path: /graphql/, bodyIncludes: 'fragment issue on', times: Infinity }, () => {});
  const from = requests.length;
  const run = await environment.gru(['do', scenario.ref, '--auto-merge']);
  expect(run.exitCode, run.stderr).toBe(0);
  expect(scenario.tasks()).toEqual(['implement', 'review', 'judge']);
  const own = requests.slice(from).filter(({ user, path }) => user === 'gru' && !/\/issues(\/comments)?$/.test(path));
  return own.reduce((sum, { cost }) => sum + cost, 0) - fingerprints.hits;
}

import { existsSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { STARTER, withRepo } from '../../src/config/edit.ts';
import { parseConfig } from '../../src/config/load.ts';
import { useEnvironment } from './environment.ts';
import { onTerminal } from './pty.ts';
import { commit, done, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const { github } = environment;

it.each([
  ['', '[daemon]\nrepos = ["a/b"]\n'],
  ['[daemon] # mine\nmax_slots = 1', '[daemon] # mine\nrepos = ["a/b"]\nmax_slots = 1'],
  ['daemon.repos = [ "x/y" ] # mine', 'daemon.repos = [ "x/y", "a/b" ] # mine'],
  ['[daemon]\nrepos = [\n  "x/y", # mine\n]', '[daemon]\nrepos = [\n  "a/b",\n  "x/y", # mine\n]'],
])('adds a repository to %j and disturbs nothing', (before, after) => {
  expect(withRepo(before, 'a/b')).toBe(after);
});

it('starts from a config that is valid with its examples switched on too', async () => {
  const { warnings } = await parseConfig(
    withRepo(STARTER, 'https://github.com/a/b.git ').replace(/^# (?=\[|\w+ = )/gm, ''),
    'file',
  );
  expect(warnings).toEqual([]);
});

describe.concurrent('setting up', () => {
  it('init adds a repository once, in the encoding of the config, with its mirror and labels', async () => {
    const [home, repo] = await Promise.all([environment.addHome(), environment.addRepo()]);
    const saved = `\uFEFF# Mine\n${await readFile(home.paths.config, 'utf8')}`.replaceAll('\n', '\r\n');
    await writeFile(home.paths.config, saved, 'utf16le');
    const refused = await home.gru(['init', repo], { env: { GRU_GITHUB_TOKEN: github.tokens.stranger } });
    expect(refused).toMatchObject({
      exitCode: 1,
      stdout: expect.stringMatching(/✗ repository +The token has no write access/),
    });
    expect(await readFile(home.paths.config, 'utf16le')).toBe(saved);

    for (const target of [repo.toUpperCase(), `https://github.test/${repo}/`]) {
      const run = await home.gru(['init', target]);
      expect(run, run.stderr).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('gru-bot on github.test') });
    }
    expect(await readFile(home.paths.config, 'utf16le')).toBe(
      saved.replace('[daemon]', `[daemon]\r\nrepos = ["github.test/${repo}"]`),
    );
    expect(
      (await github.as('maintainer').list(`/repos/${repo}/labels`)).filter(({ name }) => name.startsWith('gru:')),
    ).toHaveLength(8);
    expect(
      (
        await execa('git', [
          '--git-dir',
          home.path('repos', '@github.test', `${repo}.git`),
          'show',
          'origin/main:cases.txt',
        ])
      ).stdout,
    ).toBe('250 2 500');
    expect(await home.labPid()).toBeUndefined();
  });

  it('doctor names the remedy for each fault', async () => {
    const home = await environment.addHome({
      agent: { fallback: ['hal'] },
      daemon: { repos: [' https://github.test/acme/shop '] },
    });
    const token = github.addUser({ login: 'narrow', permission: 'write', scopes: ['repo'] });
    const { exitCode, stdout } = await home.gru(['doctor'], { env: { GRU_GITHUB_TOKEN: token } });
    expect([exitCode, ...stdout.split('\n').map((line) => line.slice(0, 14).trim())]).toEqual([
      1,
      '✓ git',
      '! git identity',
      '! token',
      '✓ repository',
      '✓ agent',
      '✗ agent',
      '✓ sandbox',
      '✓ Temporal',
    ]);
    expect(stdout).toMatch(/git config --global.*--scopes workflow.*Unknown agent "hal"/s);
  });

  it("uses what the original left, and cleans only what holds no work and is nobody's", async () => {
    const repo = await environment.addRepo();
    const mirror = environment.path('repos', '@github.test', `${repo}.git`);
    const old = environment.path('work', '@github.test', repo, 'minion', 'issue-77-M00Z');
    await execa('git', ['clone', '-q', '--bare', github.cloneUrl(repo), mirror]);
    await execa('git', ['--git-dir', mirror, 'worktree', 'add', '-qb', 'minion/issue-77-M00Z', join(old, 'checkout')]);
    await writeFile(join(old, 'gru.log'), 'old log');
    await mkdir(environment.path('state'), { recursive: true });
    await writeFile(environment.path('state', 'next_id.txt'), '36\n');
    await writeFile(
      environment.path('state', 'minions.json'),
      JSON.stringify({ minions: { M00Z: { pid: process.pid } } }),
    );

    const stuck = {
      implement: () => ({
        bash: commit({ half: 'done' }),
        report: done('Half.', { outcome: 'blocked', question: 'Which?' }),
      }),
    };
    const [live, gone] = [
      await environment.scenario({ repo, agent: stuck }),
      await environment.scenario({ repo, agent: stuck }),
    ];
    expect([await live.start(), await gone.start()]).toEqual(['M010', 'M011']);
    await Promise.all([live.until({ state: 'blocked' }), gone.until({ state: 'blocked' })]);
    await environment.gru(['abandon', 'm11']);
    const checkout = await gone.checkout();
    expect((await environment.gru(['path'], { cwd: checkout })).stdout).toBe(checkout);
    expect((await environment.gru(['logs'], { cwd: checkout })).stdout).toContain('Half.');
    expect(await environment.gru(['stop'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('worktree') });
    expect((await environment.gru(['path', 'M00Z'])).stdout).toBe(join(old, 'checkout'));

    await writeFile(join(checkout, 'notes.txt'), 'mine');
    expect((await environment.gru(['clean', '--yes'])).stdout).toMatch(
      /M010: its Minion has not ended\n.*M011: it holds uncommitted.*\n.*M00Z: its Minion has not ended\nNothing to clean/,
    );
    await rm(environment.path('state', 'minions.json'));
    expect((await environment.gru(['clean', '--dry-run', '--force'])).stdout.match(/^remove/gm)).toHaveLength(2);
    expect(await environment.gru(['clean'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('Add --yes'),
    });
    expect([old, checkout].map(existsSync)).toEqual([true, true]);

    const asking = onTerminal(environment, ['clean']);
    await asking.shows('[y/N]');
    asking.type('y\r');
    expect(await asking.exitCode()).toBe(0);
    expect(asking.text()).toContain('Removed 1 worktree');
    expect(await readFile(environment.path('archive', 'M00Z', 'gru.log'), 'utf8')).toBe('old log');
    const elsewhere = await environment.gru(['clean', '--force'], { env: { GRU_TEMPORAL_SERVER: 'local' } });
    expect(elsewhere).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("This home's Minions are on") });
    const working = gate();
    gone.agent.prompt = () => working.opened.then(() => ({ report: done('Looked.') }));
    const task = environment.gru(['prompt', 'Look.', '--worktree', checkout]);
    await gone.untilRuns('prompt');
    expect((await environment.gru(['clean', '--force'])).stdout).toContain('Nothing to clean');
    working.open();
    await task;
    await environment.gru(['clean', '--force']);
    expect([old, checkout, await live.checkout()].map(existsSync)).toEqual([false, false, true]);
    expect((await environment.gru(['logs', 'M011'])).stdout).toContain('Half.');
  });
});

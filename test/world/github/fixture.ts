import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished } from 'vitest';
import { quickTmpdir } from '../../tools/scratch.ts';
import { gitEnv } from './core/git.ts';
import type { RepoOptions } from './core/repos.ts';
import { startGitHub } from './index.ts';
import type { Switches } from './switches.ts';

export const REPO = 'acme/shop';
export const R = `/repos/${REPO}`;
export const ruleset = (include: string, rules: object[], rest = {}) => ({
  name: include,
  enforcement: 'active',
  conditions: { ref_name: { include: [include], exclude: [] } },
  rules,
  ...rest,
});
export const eventually = <T>(read: () => T) => expect.poll(read, { timeout: 30_000, interval: 20 });

/** A stand-in with one repository for one of its own tests, which fails on any violation. */
export async function setUp(repo: RepoOptions = {}, switches: Partial<Switches> = {}) {
  const dir = await mkdtemp(join(quickTmpdir(), 'github-'));
  const github = await startGitHub({ dir, ...switches });
  onTestFinished(async () => {
    await github.stop();
    await rm(dir, { recursive: true, force: true });
    expect(github.violations).toEqual([]);
  });
  await github.createRepo(REPO, repo);
  // With a webhook registered, everything that a test causes has its payload checked too.
  const sink = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
  onTestFinished(() => sink.close().closeAllConnections());
  await once(sink, 'listening');
  github.addWebhook({ url: `http://127.0.0.1:${(sink.address() as AddressInfo).port}` });
  const gru = github.as('gru');
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.test'];
  /** `config` is for the clone, as `KEY=VALUE`. */
  async function cloneFrom(url: string, config: string[] = [], PATH = process.env.PATH) {
    const env = { ...gitEnv(), PATH, GIT_TERMINAL_PROMPT: '0' };
    const cwd = await mkdtemp(join(dir, 'clone-'));
    const run = (...args: string[]) => execa('git', [...identity, ...args], { cwd, env, extendEnv: false });
    const git = async (...args: string[]) => (await run(...args)).stdout;
    await git('clone', ...config.flatMap((entry) => ['--config', entry]), url, '.');
    return { cwd, git, run };
  }
  return {
    dir,
    github,
    gru,
    maintainer: github.as('maintainer'),
    stranger: github.as('stranger'),
    async openPull(branch: string, files: Record<string, string>, extra = {}) {
      await github.commit(REPO, branch, files);
      return gru.post(`${R}/pulls`, { title: branch, head: branch, base: 'main', ...extra });
    },
    clone: (as = 'gru') => cloneFrom(github.cloneUrl(REPO, as)),
    cloneFrom,
  };
}

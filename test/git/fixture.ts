import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createGit, type GitOptions } from '../../src/git/index.ts';
import type { RunEnding } from '../../src/git/types.ts';
import { quickTmpdir } from '../tools/scratch.ts';
import { serveGit } from './server.ts';

export const TOKEN = 'test-token-3f9a1c';
/** Shaped like a real token, and built in parts so that no scanner stops at this file. */
export const LEAK = ['ghp', 'wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx'].join('_');

/** A remote whose default branch is `trunk`, a person's clone of it, and an empty Gru home. */
export async function setUp(options: Partial<GitOptions> = {}, parent = quickTmpdir()) {
  const root = realpathSync(mkdtempSync(join(parent, 'gru git é ')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1' };
  const at = (dir: string) => folder(dir, env);

  at(root).git('init', '--bare', '--template=', '-b', 'trunk', 'shop.git');
  at(root).git('clone', 'shop.git', 'person');
  const origin = at(join(root, 'shop.git'));
  const person = at(join(root, 'person'));
  person.commit('Start', { 'a.txt': 'one\n', 'b.txt': 'one\n' });
  person.git('push', 'origin', 'HEAD:trunk');

  const server = await serveGit(root, TOKEN);
  const workspace = (name: string) => ({
    mirror: join(root, 'home/repos/shop.git'),
    checkout: join(root, 'home/work', name, 'checkout'),
    branch: `minion/${name}`,
    base: 'trunk',
    remote: { url: `${server.url}/shop.git`, token: async () => TOKEN },
    commits: { minionId: 'M001', prefix: '', issue: 1 },
  });
  const ws = workspace('issue-1-M001');

  /** The person commits on top of `from`, by default the branch itself, and pushes by force. */
  function personPushes(branch: string, subject: string, files: Record<string, string>, from = `origin/${branch}`) {
    person.git('fetch', 'origin');
    person.git('checkout', '--detach', from);
    const sha = person.commit(subject, files);
    person.git('push', '--force', 'origin', `HEAD:refs/heads/${branch}`);
    return sha;
  }

  const git = createGit({ ...options, env: { ...env, ...options.env } });
  const [agent, mirror, repo] = [at(ws.checkout), at(ws.mirror), at(join(ws.checkout, '../repo.git'))];
  const rescued = () => repo.git('for-each-ref', '--format=%(objectname)', 'refs/gru/rescue').split('\n');

  /** A whole run of an agent that may leave committing to Gru. */
  async function run(work: () => unknown, ending: Partial<RunEnding> = {}) {
    await git.beginRun(ws);
    await work();
    await git.endRun(ws, 'script');
    return git.concludeRun(ws, { agent: 'script', subject: 'Rest', mayOnlyEdit: true, leftovers: 'ask', ...ending });
  }
  const leftOut = at(join(ws.checkout, '../left-out'));
  return {
    root,
    env,
    at,
    origin,
    person,
    personPushes,
    server,
    workspace,
    ws,
    git,
    agent,
    mirror,
    repo,
    rescued,
    run,
    leftOut,
  };
}

/** As `setUp`, with one commit of the agent's already pushed. */
export async function setUpPushed(options: Partial<GitOptions> = {}) {
  const world = await setUp(options);
  await world.git.prepare(world.ws);
  const first = world.agent.commit('First', { 'first.txt': 'first\n' });
  await world.git.push(world.ws);
  return { ...world, first };
}

function folder(dir: string, base: NodeJS.ProcessEnv) {
  const who = { GIT_AUTHOR_NAME: 'Test', GIT_COMMITTER_NAME: 'Test', EMAIL: 'test@example.test', GIT_EDITOR: 'true' };
  const options = { cwd: dir, env: { ...base, ...who }, encoding: 'utf8', stdio: 'pipe' } as const;
  const git = (...args: string[]) => execFileSync('git', args, options).trim();
  const write = (files: Record<string, string | Buffer>) => {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content, { mode: content.toString().startsWith('#!') ? 0o755 : 0o644 });
    }
  };
  return {
    dir,
    git,
    write,
    /** For a command that is meant to stop at a conflict. */
    clash(...args: string[]) {
      if (spawnSync('git', args, options).status !== 1) throw new Error(`git ${args.join(' ')} did not conflict`);
    },
    read: (name: string) => readFileSync(join(dir, name), 'utf8'),
    commit(subject: string, files: Record<string, string | Buffer>) {
      write(files);
      git('add', '--all');
      git('commit', '--no-verify', '-m', subject);
      return git('rev-parse', 'HEAD');
    },
    subjects: (range: string) => git('log', '--format=%s', range).split('\n'),
    files: (ref: string) => git('ls-tree', '-r', '--name-only', ref).split('\n'),
    leaveLocks(...names: string[]) {
      for (const name of names) {
        write({ [name]: '' });
        utimesSync(join(dir, name), 1, 1);
      }
    },
  };
}

import { mkdir, mkdtemp, readFile, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { parse } from 'smol-toml';
import { afterAll, expect, it } from 'vitest';
import { findPaths } from '../../src/home/paths.ts';
import { findLab } from '../../src/lab/process/record.ts';
import { findServer } from '../../src/temporal/server/running.ts';
import { ensureGh } from '../tools/debian.ts';

const project = fileURLToPath(new URL('../..', import.meta.url));
const dir = await realpath(await mkdtemp(join(tmpdir(), 'gru-world-')));
afterAll(() => rm(dir, { recursive: true, force: true }));
const { PATH } = process.env;

/** Unpacks the tarball with its production dependencies and nothing else of the checkout. */
async function unpack() {
  const tarball = (await execa('npm', ['pack', '--silent', '--pack-destination', dir], { cwd: project })).stdout;
  await execa('tar', ['-xzf', tarball], { cwd: dir });
  const { dependencies, bin } = JSON.parse(await readFile(join(dir, 'package', 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies)) {
    await mkdir(dirname(join(dir, 'node_modules', name)), { recursive: true });
    await symlink(join(project, 'node_modules', name), join(dir, 'node_modules', name));
  }
  return join(dir, 'package', bin.gru);
}

it('serves a world in which gh files an issue and the packed gru takes it to a merge', async ({ onTestFinished }) => {
  const running = execa('npm', ['run', '--silent', 'world', '--', join(dir, 'world')], { cwd: project, reject: false });
  onTestFinished(() => void running.kill('SIGTERM'));
  const { value: line } = await running.iterable().next();
  const world = JSON.parse(line);
  expect(Object.keys(world)).toEqual(['env', 'api', 'socket', 'web', 'repo', 'cloneUrl', 'tokens']);
  expect(Object.keys(parse(await readFile(join(world.env.GRU_HOME, 'config.toml'), 'utf8')))).toEqual(['github_hosts']);

  await writeFile(join(dir, 'config.yml'), `http_unix_socket: ${world.socket}\n`);
  const ghEnv = {
    HOME: dir,
    GH_CONFIG_DIR: dir,
    GH_HOST: 'github.test',
    GH_ENTERPRISE_TOKEN: world.tokens.maintainer,
    GH_NO_UPDATE_NOTIFIER: '1',
  };
  const gh = async (...args: string[]) =>
    (
      await execa(await ensureGh(), [...args, '-R', `github.test/${world.repo}`], {
        cwd: dir,
        env: { ...ghEnv, PATH },
        extendEnv: false,
      })
    ).stdout;
  const url = await gh('issue', 'create', '--title', 'Write a note', '--body', 'Any will do.');
  expect(url).toBe(`${world.web}/${world.repo}/issues/1`);

  // Another test file has a server on port 7233, which a new home would take for the user's own.
  const env = { ...world.env, PATH, GRU_TEMPORAL_SERVER: 'embedded' };
  const run = await execa(await unpack(), ['do', url, '--auto-merge'], {
    cwd: dir,
    env,
    extendEnv: false,
    reject: false,
  });
  expect(run.exitCode, run.stderr).toBe(0);
  expect(JSON.parse(await gh('pr', 'view', '2', '--json', 'state'))).toEqual({ state: 'MERGED' });
  expect((await execa('git', ['ls-remote', '--heads', world.cloneUrl])).stdout).toMatch(/^\w+\trefs\/heads\/main$/);
  expect(await (await fetch(`${world.api}/_world/requests`)).json()).toContainEqual({
    method: 'PUT',
    path: `/repos/${world.repo}/pulls/2/merge`,
    status: 200,
    user: 'gru',
    cost: 1,
  });

  const paths = findPaths(world.env);
  expect(await findLab(paths)).toBeDefined();
  running.kill('SIGTERM');
  expect((await running).stdout).toBe(line);
  expect([await findLab(paths), await findServer(paths)]).toEqual([undefined, undefined]);
});

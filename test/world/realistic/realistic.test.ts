import { mkdir, mkdtemp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ensureBwrap } from '../../tools/debian.ts';
import { toolsPath } from '../../tools/path.ts';
import { eventually, setUp } from '../github/fixture.ts';
import {
  addRealisticRepo,
  INSTALL_HUSKY,
  INSTALL_LEFTHOOK,
  INSTALL_PRE_COMMIT,
  LEFTHOOK_FILES,
  LOGO,
  LOGO_PATH,
  PRE_COMMIT_FILES,
} from './index.ts';

const NAME = 'acme/ledger';

/** A person's clone. On Linux, `offline` has no network and can write only to the clone. */
async function cloneAsPerson(dir: string, url: string) {
  const HOME = await mkdtemp(join(dir, 'home-'));
  const cwd = join(HOME, 'ledger');
  await mkdir(cwd);
  const env = { PATH: await toolsPath(), HOME, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
  const bwrap = await ensureBwrap();
  const walls = ['--ro-bind', '/', '/', '--dev', '/dev', '--ro-bind', HOME, HOME, '--bind', cwd, cwd, '--unshare-net'];
  const run = async (program: string, args: string[]) =>
    (await execa(program, args, { cwd, env, extendEnv: false, stdin: 'ignore' })).stdout;
  const sh = (script: string) => run('sh', ['-ec', script]);
  await sh('git config --global user.name Pat; git config --global user.email pat@example.test');
  await sh(`git lfs install --skip-repo; git clone --quiet ${url} .`);
  return {
    sh,
    offline: (script: string) => (bwrap ? run(bwrap, [...walls, 'sh', '-ec', script]) : sh(script)),
    read: (path: string) => readFile(join(cwd, path)),
    write: (path: string, text: string) => writeFile(join(cwd, path), text),
  };
}

test('each hook of the realistic repository runs, and fixes or refuses what it should', async () => {
  const { dir, github } = await setUp({}, { refuseUnknownLfsObjects: true });
  await addRealisticRepo(github, NAME, { private: true });
  const { sh, offline, read, write } = await cloneAsPerson(dir, github.cloneUrl(NAME));
  expect(await read(LOGO_PATH)).toEqual(LOGO);
  expect(await sh('git describe')).toMatch(/^v1\.0\.0-2-g/);
  await offline(`${INSTALL_HUSKY}; ${INSTALL_HUSKY}`);
  await offline('node_modules/.bin/commitlint --from "$(git rev-list --max-parents=0 HEAD)"');
  expect(await sh('git status --porcelain')).toBe('');
  const commit = (message: string) => offline(`git add --all; git commit --message '${message}'`);

  await write('src/tax.js', 'export const tax=(cents)=>{return cents*0.2}');
  await expect(commit('Add tax')).rejects.toThrow('type may not be empty');
  expect(await sh('git show :src/tax.js')).toBe('export const tax = (cents) => {\n  return cents * 0.2;\n};');

  await write('report/tax.py', 'RATE = 0.2  \n');
  await write('prod.dump', 'rows\n');
  await expect(commit('feat: add tax')).rejects.toThrow(/Fixing report\/tax.py[\s\S]*dumps must not be committed/);
  expect(String(await read('report/tax.py'))).toBe('RATE = 0.2\n');

  await write('assets/tax.png', 'an image');
  await sh('rm prod.dump');
  await commit('feat: add tax');
  await sh('git push');
  expect([...github.lfsObjects(NAME).values()]).toEqual([LOGO, Buffer.from('an image')]);
  await eventually(() => github.ci.runs(NAME).map((run) => run.conclusion)).toEqual(['success', 'success']);
});

test('the lefthook variant installs its hooks, and they run', async () => {
  const { dir, github } = await setUp();
  await github.createRepo(NAME, { files: LEFTHOOK_FILES });
  const { sh, offline, write } = await cloneAsPerson(dir, github.cloneUrl(NAME));
  await offline(INSTALL_LEFTHOOK);
  const commit = (message: string) => offline(`git add --all; git commit --message '${message}'`);
  await write('prod.dump', 'rows\n');
  await expect(commit('feat: add tax')).rejects.toThrow('dumps must not be committed');
  await sh('rm prod.dump');
  await write('src/tax.js', 'export const rate=0.2');
  await expect(commit('Add tax')).rejects.toThrow('type may not be empty');
  await commit('feat: add tax');
  expect(await sh('git show HEAD:src/tax.js; git status --porcelain')).toBe('export const rate = 0.2;');
});

test('the pre-commit variant installs its hooks, and they run', async () => {
  const { dir, github } = await setUp();
  await github.createRepo(NAME, { files: PRE_COMMIT_FILES });
  const { sh, offline, write } = await cloneAsPerson(dir, github.cloneUrl(NAME));
  const cached = (script: string) => offline(`export PRE_COMMIT_HOME="$PWD/.git/cache"; ${script}`);
  await cached(INSTALL_PRE_COMMIT);
  const commit = () => cached('git add --all; git commit --message Tax');
  await write('tax.py', 'RATE = 0.2  \n');
  await write('prod.dump', 'rows\n');
  await expect(commit()).rejects.toThrow(/Fixing tax.py[\s\S]*dumps must not be committed/);
  await sh('rm prod.dump');
  await commit();
  expect(await sh('git show HEAD:tax.py')).toBe('RATE = 0.2');
});

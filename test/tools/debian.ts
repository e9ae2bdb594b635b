import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { withLock } from '../../src/os/lock.ts';
import { findProgram } from '../../src/sandbox/files.ts';

// The programs that tests need and npm does not have: the one on PATH, or else Debian's.

const cache = fileURLToPath(new URL('.cache', import.meta.url));
const run = promisify(execFile);
const find = (name: string) => findProgram(name, `${process.env.PATH}${delimiter}${cache}`, '/');
const apt = (args: string[], cwd?: string) =>
  run('apt-get', args, { cwd, timeout: 600_000, env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } });

export const ensureGh = () => ensure('gh', 'gh');
export const ensurePromtool = () => ensure('promtool', 'prometheus');
export const ensureGitLfs = () => ensure('git-lfs', 'git-lfs');
export const ensureSshKeygen = () => ensureWithLibraries(['openssh-client'], { 'ssh-keygen': '' });
/** With the agent that signs for it, and `gpgconf`, whose `--kill gpg-agent` ends the agent of a `GNUPGHOME`. */
export const ensureGpg = () =>
  ensureWithLibraries(['gpg', 'gpg-agent', 'gpgconf'], {
    // It looks for its agent in /usr/bin, and not on PATH.
    gpg: '--agent-program "$root/usr/bin/gpg-agent"',
    'gpg-agent': '',
    gpgconf: '',
  });
/** macOS needs none. */
export const ensureBwrap = async () => (process.platform === 'darwin' ? '' : ensure('bwrap', 'bubblewrap'));

/** It needs some hundred libraries, so it is installed and not just unpacked, which only root can do. */
export async function ensureChromium(): Promise<string> {
  const present = () =>
    ['chromium', 'chromium-browser', 'google-chrome'].map(find).find(Boolean) ?? process.env.CHROMIUM;
  if (!present() && process.getuid?.() === 0) {
    await apt(['update']);
    await apt(['install', '--yes', '--no-install-recommends', 'chromium', 'fonts-liberation']);
  }
  const path = present();
  if (!path) throw new Error('These tests need Chromium. Install it, or set CHROMIUM to its path.');
  return path;
}

/** Unpacks one program into the cache, without root. */
async function ensure(name: string, debianPackage: string): Promise<string> {
  const present = find(name);
  if (present) return present;
  await unpack(name, ['download'], [debianPackage], (root) => rename(join(root, 'usr/bin', name), join(cache, name)));
  return join(cache, name);
}

/**
 * The same for programs that need libraries or each other, each given with the arguments that it needs outside /usr.
 * They stay in a tree of their own, behind scripts. Gives the first one.
 */
async function ensureWithLibraries(packages: string[], programs: Record<string, string>): Promise<string> {
  const names = Object.keys(programs);
  const name = names[0] as string;
  if (names.every(find)) return find(name) as string;
  const tree = join(cache, `${name}-root`);
  await mkdir(cache, { recursive: true });
  await withLock(`${tree}.lock`, async () => {
    if (names.every((each) => findProgram(each, cache, '/'))) return;
    const command = ['install', '--download-only', '--reinstall', '--yes', '--no-install-recommends'];
    await unpack(name, command, packages, async (root) => {
      await rm(tree, { recursive: true, force: true });
      await rename(root, tree);
      for (const [program, args] of Object.entries(programs)) {
        await writeFile(join(tree, program), launcher(name, program, args), { mode: 0o755 });
        await rename(join(tree, program), join(cache, program));
      }
    });
  });
  return join(cache, name);
}

const launcher = (name: string, program: string, args: string) => `#!/bin/sh
root="$(dirname "$0")/${name}-root"
libraries="lib/$(uname -m)-linux-gnu"
LD_LIBRARY_PATH="$root/usr/$libraries:$root/$libraries" exec "$root/usr/bin/${program}" ${args} "$@"
`;

/** Has an apt-get command fetch packages, and lends `take` the folder in which all that it fetched is unpacked. */
async function unpack(name: string, command: string[], packages: string[], take: (root: string) => Promise<void>) {
  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(join(cache, `${name}-download-`));
  try {
    // Lists of our own, since the system's may be missing or stale and only root may renew them.
    for (const dir of ['lists/partial', 'cache', 'partial']) await mkdir(join(cwd, dir), { recursive: true });
    const own = [`Dir::State::Lists=${cwd}/lists`, `Dir::Cache=${cwd}/cache`, `Dir::Cache::Archives=${cwd}`];
    const options = [...own, 'Debug::NoLocking=true'].flatMap((option) => ['-o', option]);
    await apt([...options, 'update'], cwd);
    await apt([...options, ...command, ...packages], cwd);
    for (const archive of (await readdir(cwd)).filter((file) => file.endsWith('.deb')))
      await run('dpkg', ['-x', archive, 'unpacked'], { cwd });
    await take(join(cwd, 'unpacked'));
  } catch (cause) {
    const problem = `These tests need ${name}, which is not on PATH and could not be fetched with apt-get.`;
    throw new Error(`${problem} Install your system's ${packages[0]} package.`, { cause });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

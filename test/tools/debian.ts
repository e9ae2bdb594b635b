import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { findProgram } from '../../src/sandbox/files.ts';

// The programs that tests need and npm does not have: the one on PATH, or else Debian's.

const cache = fileURLToPath(new URL('.cache', import.meta.url));
const run = promisify(execFile);
const find = (name: string) => findProgram(name, `${process.env.PATH}${delimiter}${cache}`, '/');
const apt = (args: string[], cwd?: string) =>
  run('apt-get', args, { cwd, timeout: 600_000, env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } });

export const ensureGh = () => ensure('gh', 'gh');
export const ensurePromtool = () => ensure('promtool', 'prometheus');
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
  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(join(cache, `${name}-download-`));
  try {
    // Lists of our own, since the system's may be missing or stale and only root may renew them.
    for (const dir of ['lists/partial', 'cache/archives/partial']) await mkdir(join(cwd, dir), { recursive: true });
    const own = ['-o', `Dir::State::Lists=${cwd}/lists`, '-o', `Dir::Cache=${cwd}/cache`];
    await apt([...own, 'update'], cwd);
    await apt([...own, 'download', debianPackage], cwd);
    const archive = (await readdir(cwd)).find((file) => file.endsWith('.deb')) as string;
    await run('dpkg', ['-x', archive, 'unpacked'], { cwd });
    await rename(join(cwd, 'unpacked/usr/bin', name), join(cache, name));
    return join(cache, name);
  } catch (cause) {
    const problem = `These tests need ${name}, which is not on PATH and could not be fetched with apt-get.`;
    throw new Error(`${problem} Install your system's ${debianPackage} package.`, { cause });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

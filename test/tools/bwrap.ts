import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { findProgram } from '../../src/sandbox/files.ts';

const cache = fileURLToPath(new URL('.cache', import.meta.url));
const run = promisify(execFile);

/** The path of bubblewrap: the one on PATH, or else Debian's, unpacked into the cache without root. macOS needs none. */
export async function ensureBwrap(): Promise<string> {
  if (process.platform === 'darwin') return '';
  const cached = join(cache, 'bwrap');
  const present = findProgram('bwrap', process.env.PATH, '/') ?? (existsSync(cached) && cached);
  if (present) return present;
  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(join(cache, 'bwrap-download-'));
  try {
    // Lists of our own, since the system's may be missing or stale and only root may renew them.
    for (const dir of ['lists/partial', 'cache/archives/partial']) await mkdir(join(cwd, dir), { recursive: true });
    const own = ['-o', `Dir::State::Lists=${cwd}/lists`, '-o', `Dir::Cache=${cwd}/cache`];
    for (const args of [['update'], ['download', 'bubblewrap']]) {
      await run('apt-get', [...own, ...args], { cwd, timeout: 100_000 });
    }
    const archive = (await readdir(cwd)).find((name) => name.endsWith('.deb')) ?? 'bubblewrap.deb';
    await run('dpkg', ['-x', archive, 'unpacked'], { cwd });
    await rename(join(cwd, 'unpacked/usr/bin/bwrap'), cached);
    return cached;
  } catch (cause) {
    const problem = 'These tests need bwrap, which is not on PATH and could not be fetched with apt-get.';
    throw new Error(`${problem} Install your system's bubblewrap package.`, { cause });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

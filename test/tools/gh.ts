import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const cache = fileURLToPath(new URL('.cache', import.meta.url));
const run = promisify(execFile);

/** The path of GitHub's CLI: the one on PATH, or else Debian's, unpacked into the cache without root. */
export async function ensureGh(): Promise<string> {
  const cached = join(cache, 'gh');
  const present = [
    ...(process.env.PATH ?? '')
      .split(delimiter)
      .filter(Boolean)
      .map((dir) => join(dir, 'gh')),
    cached,
  ].find((path) => existsSync(path));
  if (present) return present;
  await mkdir(cache, { recursive: true });
  const cwd = await mkdtemp(join(cache, 'gh-download-'));
  try {
    await download(cwd);
    const archive = (await readdir(cwd)).find((name) => name.endsWith('.deb')) ?? 'gh.deb';
    await run('dpkg', ['-x', archive, 'unpacked'], { cwd });
    await rename(join(cwd, 'unpacked/usr/bin/gh'), cached);
    return cached;
  } catch (cause) {
    throw new Error(
      'These tests need gh, which is not on PATH and could not be fetched with apt-get. Install it: `brew install gh`, or see https://cli.github.com.',
      { cause },
    );
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

async function download(cwd: string): Promise<void> {
  const apt = (...args: string[]) => run('apt-get', args, { cwd, timeout: 100_000 });
  try {
    await apt('download', 'gh');
  } catch {
    // The system's package lists are missing or stale, and only root may renew them.
    await Promise.all(
      ['lists/partial', 'cache/archives/partial'].map((dir) => mkdir(join(cwd, dir), { recursive: true })),
    );
    const options = ['-o', `Dir::State::Lists=${cwd}/lists`, '-o', `Dir::Cache=${cwd}/cache`];
    await apt(...options, 'update');
    await apt(...options, 'download', 'gh');
  }
}

import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { withLock } from '../../src/os/lock.ts';

/** The last that runs on Python 3.9, which macOS has. */
const VERSION = '4.3.0';
const home = fileURLToPath(new URL(`.cache/pre-commit-${VERSION}`, import.meta.url));
// In a folder of its own, so that putting it on PATH does not put another Python there.
const program = join(home, 'bin', 'pre-commit');
const LAUNCHER = '#!/bin/sh\nexec "$(dirname "$0")/../venv/bin/python" -m pre_commit "$@"\n';

const run = (command: string, ...args: string[]) => promisify(execFile)(command, args, { timeout: 600_000 });

/** The path of the real `pre-commit`, from PyPI. */
export async function ensurePreCommit(): Promise<string> {
  if (existsSync(program)) return program;
  await mkdir(dirname(home), { recursive: true });
  await withLock(`${home}.lock`, async () => {
    if (!existsSync(program)) await install();
  });
  return program;
}

/** The hook that `pre-commit install` writes calls its Python directly, so that needs a virtual environment. */
async function install(): Promise<void> {
  const draft = `${home}.partial`;
  await rm(draft, { recursive: true, force: true });
  try {
    // Debian's Python cannot put pip into one without a further package.
    await run('python3', '-m', 'venv', '--without-pip', join(draft, 'venv'));
    const where = 'import sysconfig; print(sysconfig.get_path("purelib"))';
    const { stdout } = await run(join(draft, 'venv/bin/python'), '-c', where);
    const flags = ['--quiet', '--disable-pip-version-check', '--only-binary=:all:', '--target', stdout.trim()];
    await run('python3', '-m', 'pip', 'install', ...flags, `pre-commit==${VERSION}`);
    await mkdir(join(draft, 'bin'));
    await writeFile(join(draft, 'bin', 'pre-commit'), LAUNCHER, { mode: 0o755 });
    await rename(draft, home);
  } catch (cause) {
    throw new Error('These tests need pre-commit, which pip could not install. Install Python 3 with pip.', { cause });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

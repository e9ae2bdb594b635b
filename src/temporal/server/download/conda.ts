import { realpath, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { canOpen } from '../database.ts';
import { CONDA_PACKAGE } from '../pinned.ts';
import { inspectBinary } from '../program.ts';
import { findConda } from './sources.ts';

const TIMEOUT_MS = 30 * 60_000;

/**
 * Puts the program from conda-forge into `folder`, and returns its path. The user's micromamba or conda downloads it
 * and verifies its checksum, so their proxy and certificate settings apply. Their other channels are not used.
 */
export async function fetchFromConda(env: NodeJS.ProcessEnv, folder: string): Promise<string> {
  const conda = await findConda(env);
  if (conda === undefined) throw new Error('neither micromamba nor conda is installed');
  const [prefix, program] = [join(folder, 'env'), join(folder, 'temporal')];
  const flags = ['--yes', '--quiet', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
  if (basename(conda) === 'conda') flags.push('--no-default-packages');
  // Only the program is kept, so the user's package cache should not keep a second copy of it.
  const temporary = { CONDA_PKGS_DIRS: join(folder, 'pkgs'), CONDA_REGISTER_ENVS: 'false' };
  const result = await execa(conda, ['create', ...flags, `${CONDA_PACKAGE.name}==${CONDA_PACKAGE.cli}`], {
    cwd: folder,
    env: { ...env, ...temporary },
    extendEnv: false,
    stdin: 'ignore',
    timeout: TIMEOUT_MS,
    reject: false,
  });
  if (result.failed) throw new Error(result.stderr.trim().split('\n').at(-1)?.trim() || `${basename(conda)} failed`);

  // Check that the program runs without its conda environment, which is not kept.
  await rename(await realpath(join(prefix, 'bin', 'temporal')), program);
  await rm(prefix, { recursive: true, force: true });
  const found = await inspectBinary(program, env);
  if (found === undefined) throw new Error('its program does not run here');
  if (!canOpen(found, CONDA_PACKAGE)) throw new Error(`its server is ${found.server}, not ${CONDA_PACKAGE.server}`);
  return program;
}

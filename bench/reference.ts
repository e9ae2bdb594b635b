import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Clones this repository into `dir`, builds `ref` there with its own packages, and returns the path of its CLI. */
export async function buildReference(ref: string, dir: string): Promise<string> {
  const git = execa({ cwd: ROOT });
  const found = await git({ reject: false })`git rev-parse --verify --quiet --end-of-options ${`${ref}^{commit}`}`;
  if (found.failed) throw new Error(`${ref} is not a commit of this repository.`);
  console.error(`Building ${ref}`);
  await git`git clone --quiet --shared --no-checkout . ${dir}`;
  await git`git -C ${dir} checkout --quiet --detach ${found.stdout}`;
  await execa({ cwd: dir })`npm ci --ignore-scripts --include=dev --no-audit --no-fund`;
  await execa({ cwd: dir })`npm run build`;
  return join(dir, 'dist', 'cli.js');
}

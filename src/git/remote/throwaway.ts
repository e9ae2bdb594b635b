import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const ABANDONED_MS = 24 * 3_600_000;

/** Runs `work` in an empty bare repository, which has no config or hook that an agent could have written. */
export async function inThrowaway<T>(scratch: string, work: (dir: string) => Promise<T>): Promise<T> {
  await mkdir(scratch, { recursive: true, mode: 0o700 });
  for (const name of await readdir(scratch)) {
    const madeAt = Number(name.match(/^transfer-(\d+)-/)?.[1]);
    if (Date.now() - madeAt > ABANDONED_MS) await rm(join(scratch, name), { recursive: true, force: true });
  }
  const dir = await mkdtemp(join(scratch, `transfer-${Date.now()}-`));
  try {
    await layOutBare(dir);
    return await work(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

/** Creates the minimum that git accepts as a bare repository. */
export async function layOutBare(dir: string, config = ''): Promise<void> {
  await Promise.all(['refs', 'objects'].map((name) => mkdir(join(dir, name), { recursive: true })));
  await writeFile(join(dir, 'HEAD'), 'ref: refs/heads/none\n');
  await writeFile(join(dir, 'config'), `[core]\n\trepositoryformatversion = 0\n\tbare = true\n${config}`);
}

/** The text of a `packed-refs` file, which lets thousands of tags be stored in one write. */
export function packedRefs(refs: Map<string, string>): string {
  return [...refs].map(([ref, sha]) => `${sha} ${ref}\n`).join('');
}

/** Reads every ref from disk without starting git. Use it only on a repository that only Gru writes. */
export async function readRefFiles(dir: string): Promise<Map<string, string>> {
  const packed = await readFile(join(dir, 'packed-refs'), 'utf8').catch(() => '');
  const refs = new Map([...packed.matchAll(/^([0-9a-f]+) (.+)$/gm)].map(([, sha = '', ref = '']) => [ref, sha]));
  for (const name of await readdir(join(dir, 'refs'), { recursive: true }).catch(() => [])) {
    const sha = await readFile(join(dir, 'refs', name), 'utf8').catch(() => undefined);
    if (sha) refs.set(`refs/${name}`, sha.trim());
  }
  return refs;
}

import { cp, mkdtemp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** A copy of the built package with another version, or with its code changed. Each change has to apply. */
export async function buildVariant({ version, changes = [] }: { version?: string; changes?: [RegExp, string][] }) {
  const dir = await mkdtemp(join(tmpdir(), 'gru-variant-'));
  const remove = () => rm(dir, { recursive: true, force: true });
  await cp(join(root, 'dist'), join(dir, 'dist'), { recursive: true });
  await symlink(join(root, 'node_modules'), join(dir, 'node_modules'));
  const manifest = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  await writeFile(join(dir, 'package.json'), JSON.stringify({ ...manifest, version: version ?? manifest.version }));

  const unapplied = new Set(changes);
  for (const name of await readdir(join(dir, 'dist', 'code'))) {
    const file = join(dir, 'dist', 'code', name);
    let code = await readFile(file, 'utf8');
    for (const change of changes.filter(([pattern]) => pattern.test(code))) {
      code = code.replace(...change);
      unapplied.delete(change);
    }
    await writeFile(file, code);
  }
  if (unapplied.size === 0) return { cli: join(dir, 'dist', 'cli.js'), remove };
  await remove();
  throw new Error(`The built code has no ${[...unapplied].map(([pattern]) => pattern)}.`);
}

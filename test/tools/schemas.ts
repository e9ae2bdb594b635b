import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));

/** Loads one of the heavy packages that are installed beside this file. */
export const requireTool = createRequire(import.meta.url);

/** Text derived from a file of one of those packages, made once for each version and `key`. */
export function derived(name: string, file: string, key: string, derive: (source: string) => string): string {
  const root = join(here, 'node_modules', name);
  if (!existsSync(root)) throw new Error(`${name} is not installed. Run: npm ci --prefix test/tools`);
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const path = join(
    here,
    '.cache',
    `schema-${createHash('sha1').update([name, version, file, key].join()).digest('hex')}`,
  );
  if (existsSync(path)) return readFileSync(path, 'utf8');
  const text = derive(readFileSync(join(root, file), 'utf8'));
  const draft = `${path}.${randomUUID()}`;
  mkdirSync(join(here, '.cache'), { recursive: true });
  writeFileSync(draft, text);
  renameSync(draft, path);
  return text;
}

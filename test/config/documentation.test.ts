import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { listKeys, listRepoKeys } from '../../src/config/keys.ts';
import { parseConfig } from '../../src/config/load.ts';

const root = join(import.meta.dirname, '../..');
const page = await readFile(join(root, 'docs/reference/configuration.md'), 'utf8');
const rows = [...page.matchAll(/^\| `([a-z_]+\.[\w.]+)` \| (?:`(.+?)` )?\| (.+) \|$/gm)];

test('the page lists every key, with its default and its description', () => {
  expect(rows.map(([, key]) => key)).toEqual(listKeys().map(([key]) => key));
  for (const [index, [key, schema]] of listKeys().entries()) {
    const [, , written, meaning] = rows[index] ?? [];
    const documented = written && z.parse(schema, parse(`value = ${written}`).value);
    expect(documented, key).toEqual(z.safeParse(schema, undefined).data);
    expect(meaning, key).toContain(z.globalRegistry.get(schema)?.description ?? 'a description in the schema');
  }
});

test('the page names every GRU_ variable in the source', async () => {
  const files = (await readdir(join(root, 'src'), { recursive: true })).filter((name) => name.endsWith('.ts'));
  const source = await Promise.all(files.map((name) => readFile(join(root, 'src', name), 'utf8')));
  const used = new Set(source.join('\n').match(/\bGRU_[A-Z_]*[A-Z]\b/g));
  expect(used).toContain('GRU_HOME');
  expect([...used].filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test('its example loads without a warning', async () => {
  const { config, warnings } = await parseConfig(/```toml\n(.+?)```/s.exec(page)?.[1] ?? '', 'example');
  expect(warnings).toEqual([]);
  expect(config.daemon.repos).not.toEqual([]);
});

test('the page says which keys a [repos] entry may hold, and its example loads', async () => {
  const named = [...(/^An entry may hold .+$/m.exec(page)?.[0] ?? '').matchAll(/`(.+?)`/g)];
  const starts = named.map(([, name = '']) => (name.endsWith('*') ? name.slice(0, -1) : `${name}.`));
  const documented = listKeys().filter(([key]) => starts.some((start) => key.startsWith(start)));
  expect(documented.map(([key]) => key)).toEqual(listRepoKeys());

  const { config, warnings } = await parseConfig(/```toml\n(\[repos.+?)```/s.exec(page)?.[1] ?? '', 'example');
  expect(warnings).toEqual([]);
  expect(config.repos).not.toEqual({});
});

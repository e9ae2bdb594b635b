import { expect, it } from 'vitest';
import { findByProducts, isAmong, OVERSIZED_BYTES } from '../../src/domain/branch/by-products.ts';

function find(added: string[], tracked: string[] = []) {
  return findByProducts(added, {
    hasTrackedFiles: (folder) => tracked.some((path) => path.startsWith(`${folder}/`)),
    contains: (folder, name) => [...added, ...tracked].includes(folder ? `${folder}/${name}` : name),
    sizeOf: (path) => (path === 'huge.bin' ? OVERSIZED_BYTES : 1),
    isCompiledProgram: () => false,
  }).map(({ path, kind }) => `${kind} ${path}`);
}

it.each<[string[], string[], string]>([
  [['.venv/a', '.venv/lib/b', 'src/a.py'], [], 'dependencies .venv/'],
  [['sandbox/pyvenv.cfg', 'sandbox/bin/python'], [], 'dependencies sandbox/'],
  [['node_modules'], [], 'dependencies node_modules'],
  [['web/dist/a.js'], ['web/package.json'], 'build web/dist/'],
  [['other/.git', 'other/a'], [], 'build other/'],
  [['src/a.pyc'], [], 'build src/a.pyc'],
  [['cover.out'], [], 'build cover.out'],
  [['cart/cpu.prof'], [], 'build cart/cpu.prof'],
  [['coverage.xml'], [], 'build coverage.xml'],
  [['cart.test'], ['go.mod'], 'build cart.test'],
  [['package-lock.json'], ['pnpm-lock.yaml'], 'build package-lock.json'],
  [['api/.env.local'], [], 'env api/.env.local'],
  [['huge.bin'], [], 'oversized huge.bin'],
])('finds in %j, beside %j, %s', (added, tracked, expected) => {
  expect(find(added, tracked)).toEqual([expected]);
});

it.each<[string, string[]]>([
  ['dist/b.js', ['dist/a.js']],
  ['src/build/plan.ts', []],
  ['.env.example', []],
  ['parser/testdata/cover.out', []],
  ['cases/join.test', ['go.mod']],
  ['package-lock.json', ['package.json', 'uv.lock']],
])('takes %s, beside %j, for work', (path, tracked) => {
  expect(find([path], tracked)).toEqual([]);
});

it.each([
  ['out/a', true],
  ['output/a', false],
  ['.env', true],
  ['.env.example', false],
])('%s is among them: %s', (path, expected) => {
  expect(isAmong(path, [{ path: 'out/' }, { path: '.env' }])).toBe(expected);
});

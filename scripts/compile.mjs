// Compiles src/ into the folder given. A process of its own, because it needs the packages installed.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { readJson, root } from './project.mjs';
import { usedProtosOnly } from './protos.mjs';

/** Node loads modules one file at a time, which takes longer than all else that `gru status` does. These are folded in. */
const INLINED = [
  '@temporalio/client',
  '@temporalio/common',
  'commander',
  'zod',
  'smol-toml',
  'string-width',
  'fastest-levenshtein',
  '@octokit/core',
  '@octokit/request-error',
  'async-mutex',
  'lru-cache',
];

const [, , folder] = process.argv;
const external = Object.keys(readJson(join(root, 'package.json')).dependencies).filter(
  (name) => !INLINED.includes(name),
);

/** `require` gives the namespace of an ES module, which esbuild would take for its default export. */
const defaultOfOpen = {
  name: 'default-of-open',
  setup(compiler) {
    compiler.onResolve({ filter: /^open$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'default' }));
    compiler.onLoad({ filter: /./, namespace: 'default' }, () => ({
      contents: "module.exports = require('open').default;",
    }));
  },
};

/** zod's messages in some sixty languages are half of its size. */
const englishOnly = {
  name: 'english-only',
  setup: (compiler) =>
    compiler.onLoad({ filter: /zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    })),
};

await build({
  absWorkingDir: root,
  entryPoints: { cli: 'src/cli.ts', spawner: 'src/os/spawner-main.ts' },
  // One folder down, as in src/, so that a path relative to a module means the same in both.
  outdir: join(folder, 'code'),
  bundle: true,
  minifyWhitespace: true,
  // One script, for the launcher to keep compiled. A module in it still runs only when it is imported.
  format: 'cjs',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '$url' },
  platform: 'node',
  target: 'node20.19',
  // gRPC needs the loader only to serve.
  external: [...external, '@grpc/proto-loader'],
  logLevel: 'error',
  plugins: [englishOnly, usedProtosOnly, defaultOfOpen],
}).catch(() => process.exit(1));
await build({
  absWorkingDir: root,
  entryPoints: ['src/web-ui/tower.tsx', 'src/web-ui/tower.css'],
  outdir: join(folder, 'web-ui'),
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  logLevel: 'error',
  plugins: [englishOnly],
}).catch(() => process.exit(1));
// esbuild leaves other characters in regular expressions. With none, the launcher need not decode the script.
const script = join(folder, 'code', 'cli.js');
const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync(script, readFileSync(script, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
copyFileSync(join(root, 'scripts', 'launcher.cjs'), join(folder, 'cli.js'));
writeFileSync(join(folder, 'package.json'), '{ "type": "commonjs" }\n');

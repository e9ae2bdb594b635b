// Compiles src/ into the folder given. A process of its own, because it needs the packages installed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { readJson, root } from './project.mjs';

/**
 * Node loads modules one file at a time, which takes longer than all else that `gru status` does. These are folded in.
 * Import them statically: `import()` of a folded CommonJS package gives only `default`.
 */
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
];

const [, , folder] = process.argv;
const external = Object.keys(readJson(join(root, 'package.json')).dependencies).filter(
  (name) => !INLINED.includes(name),
);

/** What an inlined CommonJS package expects to find. */
const COMMONJS = "import { createRequire as $require } from 'node:module';\nconst require = $require(import.meta.url);";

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
  entryPoints: [join(root, 'src', 'cli.ts')],
  // One folder down, as in src/, so that a path relative to a module means the same in both.
  outdir: join(folder, 'code'),
  bundle: true,
  splitting: true,
  minifyWhitespace: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external,
  logLevel: 'error',
  plugins: [englishOnly],
  banner: { js: COMMONJS },
}).catch(() => process.exit(1));
await build({
  absWorkingDir: root,
  entryPoints: ['src/tower/tower.tsx', 'src/tower/tower.css'],
  outdir: join(folder, 'tower'),
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  logLevel: 'error',
  plugins: [englishOnly],
}).catch(() => process.exit(1));
writeFileSync(join(folder, 'cli.js'), "#!/usr/bin/env node\nimport './code/cli.js';\n");

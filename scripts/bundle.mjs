// Bundles src/ into the folder given. It runs as a separate process, because it needs the packages installed.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { build } from 'esbuild';
import { readJson, root } from './project.mjs';

/** Short commands such as `gru status` need these. Node loads one bundle much faster than their hundreds of files. */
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
  '@octokit/plugin-paginate-rest',
  'execa',
  'async-mutex',
  'lru-cache',
];

/** Leaves out zod's messages in some sixty other languages, which are half of its size. */
const englishOnly = {
  name: 'english-only',
  setup: (compiler) =>
    compiler.onLoad({ filter: /zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    })),
};

/** `require` returns the namespace of an ES module, which esbuild would mistake for its default export. */
const defaultOfOpen = {
  name: 'default-of-open',
  setup(compiler) {
    compiler.onResolve({ filter: /^open$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'default' }));
    compiler.onLoad({ filter: /./, namespace: 'default' }, () => ({
      contents: "module.exports = require('open').default;",
    }));
  },
};

const common = { absWorkingDir: root, bundle: true, logLevel: 'error' };

async function bundleCli(folder) {
  const dependencies = Object.keys(readJson(join(root, 'package.json')).dependencies);
  await build({
    ...common,
    entryPoints: { cli: 'src/cli.ts' },
    // All bundled code is one folder below dist/, so `new URL('../x', import.meta.url)` in any module means dist/x.
    outdir: join(folder, 'code'),
    // One file, so that a running Lab needs no other file that an upgrade may remove. It is CommonJS because an ES
    // module would load every external library at the start, whatever the command.
    format: 'cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '$url' },
    banner: { js: "'use strict';const $url = require('node:url').pathToFileURL(__filename).href;" },
    // Names stay, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    platform: 'node',
    target: 'node20.19',
    // gRPC needs its loader only to run a server.
    external: [...dependencies.filter((name) => !INLINED.includes(name)), '@grpc/proto-loader'],
    plugins: [englishOnly, defaultOfOpen],
  });
  const code = join(folder, 'code', 'cli.js');
  writeFileSync(code, escapeNonAscii(readFileSync(code, 'utf8')));
  writeFileSync(join(folder, 'cli.js'), "#!/usr/bin/env node\nrequire('./code/cli.js');\n", { mode: 0o755 });
  writeFileSync(join(folder, 'package.json'), '{ "type": "commonjs" }\n');
}

/** Node reads a pure ASCII file much faster. esbuild escapes the other characters, except in regular expressions. */
function escapeNonAscii(code) {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function bundleWebUi(folder) {
  return build({
    ...common,
    entryPoints: ['src/web-ui/tower.tsx', 'src/web-ui/tower.css'],
    outdir: join(folder, 'web-ui'),
    minify: true,
    format: 'esm',
    target: 'es2023',
    plugins: [englishOnly],
  });
}

async function bundleWorkflows(folder) {
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(root, 'src', 'workflows', 'index.ts'),
    logger: new DefaultLogger('WARN'),
    webpackConfigHook: (config) => ({
      ...config,
      // The worker refuses a bundle without an inline map, but stack traces need only its line numbers.
      devtool: 'inline-nosources-cheap-module-source-map',
      // Leaves out the modules of a library that no workflow uses. Names stay, since they are the workflow types.
      optimization: { ...config.optimization, sideEffects: true, usedExports: true },
      output: { ...config.output, devtoolModuleFilenameTemplate: '[resource-path]' },
    }),
  });
  writeFileSync(join(folder, 'workflow-bundle.js'), code);
}

try {
  for (const bundle of [bundleCli, bundleWebUi, bundleWorkflows]) await bundle(process.argv[2]);
} catch (error) {
  // esbuild has already printed its own errors.
  if (!error.errors) console.error(error.message);
  process.exitCode = 1;
}

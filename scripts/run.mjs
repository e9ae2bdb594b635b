// What every npm script runs: sets up whatever is stale, then hands over. Needs nothing but Node and npm.
// The scripts start it with `exec`, or a signal sent to npm would stop at the shell in between.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, isBuilt } from './build.mjs';
import { asUser, become, step } from './child.mjs';
import { install, isInstalled } from './install.mjs';
import { exclusively } from './lock.mjs';
import { bin, root, SetupError, say, tools } from './project.mjs';

const packages = { isDone: () => isInstalled(root), make: () => install(root) };
const testTools = { isDone: () => isInstalled(tools), make: () => install(tools) };
const dist = { isDone: isBuilt, make: build };

const commands = {
  async start(args) {
    await ensure(packages, dist);
    await become([join(root, 'dist', 'cli.js'), ...args], asUser());
  },
  async test(args) {
    await ensureTestWorld();
    await become([bin('vitest'), 'run', ...args]);
  },
  demo: (args) => runInTestWorld('test/world/demo.ts', args),
  world: (args) => runInTestWorld('test/world/main.ts', args),
  bench: (args) => runInTestWorld('bench/main.ts', args),
  chaos: (args) => runInTestWorld('test/chaos/main.ts', args),
  histories: () => commands.test(['--config', 'test/histories/vitest.config.ts']),
  contract: (args) => runInTestWorld('test/contract/main.ts', args),
  async build() {
    if (!isBuilt()) await ensure(packages, dist);
  },
  async lint(args) {
    await ensure(packages);
    await step('The linter found the faults above.', process.execPath, [bin('biome'), 'check', ...args]);
    for (const project of ['.', 'src/web-ui']) {
      await step('The type checker found the faults above.', process.execPath, [bin('tsc'), '--project', project]);
    }
  },
};

try {
  const [name, ...args] = process.argv.slice(2);
  const [major, minor] = process.versions.node.split('.').map(Number);
  // The first releases in which `require` takes an ES module without a flag or a warning.
  if (!((major === 20 && minor >= 19) || (major === 22 && minor >= 13) || major > 22)) {
    throw new SetupError(`Node ${process.versions.node} is too old. Install Node 22.13 or later, or 20.19.`);
  }
  if (!Object.hasOwn(commands, name)) throw new SetupError(`Name one of: ${Object.keys(commands).join(', ')}.`);
  await commands[name](args);
} catch (error) {
  if (!(error instanceof SetupError || error.syscall)) throw error;
  say(error.message);
  process.exitCode = 1;
}

async function ensure(...needs) {
  if (needs.every((need) => need.isDone())) return;
  await exclusively(async () => {
    for (const need of needs) if (!need.isDone()) await need.make();
  });
}

async function ensureTestWorld() {
  await ensure(packages, testTools, dist);
  const script = `import(${JSON.stringify(pathToFileURL(join(tools, 'agents.ts')))}).then((m) => m.ensureAgents())`;
  const failure = 'The agent CLIs for the tests could not be set up. Delete test/tools/node_modules and try again.';
  await step(failure, process.execPath, [...tsxLoader(), '--eval', script]);
}

async function runInTestWorld(file, args) {
  await ensureTestWorld();
  const { cwd, env } = asUser();
  await become([...tsxLoader(), join(root, file), ...args], {
    cwd,
    env: { ...env, TSX_TSCONFIG_PATH: join(root, 'tsconfig.json') },
  });
}

/** The loader and not the `tsx` command, which would put one more process between a signal and its target. */
function tsxLoader() {
  return ['--import', import.meta.resolve('tsx')];
}

// Every npm script runs this file. It installs and builds what is out of date, then runs the command.
// It needs only Node and npm.
// The scripts start it with `exec`, or a signal sent to npm would stop at the shell in between.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, isBuilt } from './build.mjs';
import { asUser, runAndExit, step } from './child.mjs';
import { install, isInstalled } from './install.mjs';
import { exclusively } from './lock.mjs';
import { bin, root, SetupError, say, tools } from './project.mjs';

const packages = { isDone: () => isInstalled(root), make: () => install(root) };
/** What lint and the fast tests need from test/tools. The agent CLIs and the browser driver are devDependencies there. */
const basicTools = {
  isDone: () => isInstalled(tools, { withDev: false }),
  make: () => install(tools, { withDev: false }),
};
const allTools = { isDone: () => isInstalled(tools), make: () => install(tools) };
const dist = { isDone: isBuilt, make: build };

const commands = {
  async start(args) {
    await ensure(packages, dist);
    await runAndExit([join(root, 'dist', 'cli.js'), ...args], asUser());
  },
  async test(args) {
    await ensure(packages, basicTools, dist);
    await runAndExit([bin('vitest'), 'run', '--project=fast:*', ...args]);
  },
  'test:system': (args) => runSystemTests(['--project=system:*', ...args]),
  demo: (args) => runInTestWorld('test/world/demo.ts', args),
  world: (args) => runInTestWorld('test/world/main.ts', args),
  bench: (args) => runInTestWorld('bench/main.ts', args),
  chaos: (args) => runInTestWorld('test/chaos/main.ts', args),
  histories: () => runSystemTests(['--config', 'test/histories/vitest.config.ts']),
  contract: (args) => runInTestWorld('test/forge/conformance/main.ts', args),
  async build() {
    if (!isBuilt()) await ensure(packages, dist);
  },
  async lint(args) {
    await ensure(packages, basicTools);
    await step('The linter found the faults above.', process.execPath, [bin('biome'), 'check', ...args]);
    // It is installed in test/tools because it needs the API of TypeScript 5, and Gru uses TypeScript 7.
    const checkImports = [bin('depcruise', tools), '--output-type=err-long', 'src'];
    await step('The imports above break the rules in .dependency-cruiser.mjs.', process.execPath, checkImports);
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
  await ensure(packages, allTools, dist);
  const script = `import(${JSON.stringify(pathToFileURL(join(tools, 'agents.ts')))}).then((m) => m.ensureAgents())`;
  const failure = 'The agent CLIs for the tests could not be set up. Delete test/tools/node_modules and try again.';
  await step(failure, process.execPath, [...tsxLoader(), '--eval', script]);
}

async function runSystemTests(args) {
  await ensureTestWorld();
  await runAndExit([bin('vitest'), 'run', ...args]);
}

async function runInTestWorld(file, args) {
  await ensureTestWorld();
  const { cwd, env } = asUser();
  await runAndExit([...tsxLoader(), join(root, file), ...args], {
    cwd,
    env: { ...env, TSX_TSCONFIG_PATH: join(root, 'tsconfig.json') },
  });
}

/** The loader and not the `tsx` command, which would put one more process between a signal and its target. */
function tsxLoader() {
  return ['--import', import.meta.resolve('tsx')];
}

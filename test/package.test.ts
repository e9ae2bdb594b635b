import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';

// The real scripts and manifest around a tiny source tree, so that these tests can change and break the source.
const project = fileURLToPath(new URL('..', import.meta.url));
const temp = realpathSync(mkdtempSync(join(tmpdir(), 'gru package ')));
const copy = join(temp, 'gru');
const env = { PATH: process.env.PATH, HOME: temp, npm_config_offline: 'true', npm_config_update_notifier: 'false' };
const npm = (...args: string[]) =>
  execa('npm', ['--prefix', copy, '--silent', ...args], { cwd: temp, env, extendEnv: false, reject: false });

function write(files: Record<string, string>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(copy, name)), { recursive: true });
    writeFileSync(join(copy, name), content);
  }
}

beforeAll(() => {
  const manifests = ['package.json', 'package-lock.json', 'test/tools/package.json', 'test/tools/package-lock.json'];
  for (const name of [...manifests, 'scripts', 'tsconfig.json', '.gitignore', 'test/tools/agents.ts']) {
    cpSync(join(project, name), join(copy, name), { recursive: true });
  }
  for (const name of ['node_modules', 'test/tools/node_modules']) symlinkSync(join(project, name), join(copy, name));
  write({
    'src/cli.ts': `
      console.log(JSON.stringify({ cwd: process.cwd(), args: process.argv.slice(2), path: process.env.PATH }));
      process.exitCode = 3;`,
    'src/workflows/index.ts': 'export async function minion(): Promise<void> {}',
    'src/web-ui/tower.tsx': '',
    'src/web-ui/tower.css': '',
    'src/prompts/task.md': 'A template',
    'test/world/main.ts': `
      const timer = setTimeout(() => {}, 60_000);
      process.on('SIGTERM', () => { console.error('stopping'); clearTimeout(timer); });
      console.log(JSON.stringify(process.argv.slice(2)));`,
  });
});

afterAll(() => rmSync(temp, { recursive: true, force: true }));

test("two starts at once build once, and each runs in the user's directory with its arguments and exit code", async () => {
  const args = ['do', '#42', 'two words', '$(false)', '--json'];
  const runs = await Promise.all([npm('start', '--', ...args), npm('start', '--', ...args)]);
  for (const { stdout, exitCode } of runs) {
    expect(JSON.parse(stdout)).toEqual({ cwd: temp, args, path: env.PATH });
    expect(exitCode).toBe(3);
  }
  expect(runs.filter(({ stderr }) => stderr.includes('building'))).toHaveLength(1);
  expect((await npm('start')).stderr).toBe('');
});

test('the tarball holds the executable, its assets and the workflow bundle, and no more', async () => {
  const [{ files }] = JSON.parse((await npm('pack', '--json', '--dry-run', '--loglevel=error', copy)).stdout);
  expect(files.map(({ path }: { path: string }) => path).sort()).toEqual([
    'dist/cli.js',
    'dist/code/cli.js',
    'dist/package.json',
    'dist/prompts/task.md',
    'dist/web-ui/tower.css',
    'dist/web-ui/tower.js',
    'dist/workflow-bundle.js',
    'package.json',
  ]);
  expect(statSync(join(copy, 'dist/cli.js')).mode & 0o111).toBe(0o111);
  const bundle = readFileSync(join(copy, 'dist/workflow-bundle.js'), 'utf8');
  expect(bundle).toContain('function minion');
  expect(bundle).not.toContain(copy);
});

test('the world prints only its own line, and hears a SIGTERM sent to npm', async () => {
  const world = npm('run', 'world', '--', 'dir');
  await Promise.race([once(world.stdout, 'data'), world]);
  world.kill('SIGTERM');
  expect(await world).toMatchObject({ stdout: '["dir"]', stderr: expect.stringContaining('stopping') });
});

test('a failed build leaves the last good one, and the next drops what the source no longer has', async () => {
  await npm('run', 'build');
  rmSync(join(copy, 'src/prompts/task.md'));
  const cli = readFileSync(join(copy, 'src/cli.ts'), 'utf8');
  write({ 'src/broken.ts': 'const = ;', 'src/cli.ts': `${cli}import './broken.ts';\n` });
  expect(await npm('run', 'build')).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('src/broken.ts') });
  expect(existsSync(join(copy, 'dist/prompts/task.md'))).toBe(true);

  write({ 'src/cli.ts': cli });
  expect((await npm('run', 'build')).exitCode).toBe(0);
  expect(existsSync(join(copy, 'dist/prompts/task.md'))).toBe(false);
});

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ensureLabName } from '../../../src/home/lab-name.ts';
import { ensureLab, ensureServer } from '../../../src/lab/process/ensure.ts';
import { lockLab } from '../../../src/lab/process/lab-lock.ts';
import { findLab, labFiles, markUsed, outranks } from '../../../src/lab/process/record.ts';
import { stopLab } from '../../../src/lab/process/stop.ts';
import { exists } from '../../../src/os/files.ts';
import { isAlive, type ProcessIdentity } from '../../../src/os/process.ts';
import { findReadyServer, findServer } from '../../../src/temporal/server/running.ts';
import { clientOf, createHome, occupy, retentionDays } from '../../temporal/server/home.ts';
import { startDevServer } from '../../tools/temporal.ts';

type Home = Awaited<ReturnType<typeof createHome>>;

const FIXTURE = ['--import', new URL('../../../node_modules/tsx/dist/loader.mjs', import.meta.url).href];
const until = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 90_000, interval: 100 });

function launch(home: Home, version = '1.9.0') {
  const program = join(import.meta.dirname, 'fixture-lab.ts');
  return { version, command: [process.execPath, ...FIXTURE, program, version, home.localAddress] };
}

function runInForeground(home: Home) {
  return execa(process.execPath, launch(home).command.slice(1), { env: home.env, extendEnv: false, reject: false });
}

async function kill(holder: { owner: ProcessIdentity } | undefined) {
  if (!holder) throw new Error('It is not running');
  process.kill(holder.owner.pid, 'SIGKILL');
  await until(async () => expect(await isAlive(holder.owner)).toBe(false));
}

test('two commands start one Lab, and the work outlives a kill of the Lab or of the server', async () => {
  const home = await createHome();
  const { paths } = home;
  expect(await ensureServer(home, launch(home))).toBeUndefined();
  expect(await stopLab(home)).toBe('none');
  expect(await exists(paths.home)).toBe(false);

  const [endpoint, other] = await Promise.all([ensureLab(home, launch(home)), ensureLab(home, launch(home))]);
  expect(other).toEqual(endpoint);
  expect(await readFile(labFiles(paths).log, 'utf8'), 'no second Lab was turned away').toBe('');
  const { workflow } = await clientOf(endpoint);
  const handle = await workflow.start('any', { workflowId: 'kept', taskQueue: 'none' });
  const [server, name] = [await findServer(paths), await ensureLabName(paths)];

  await kill(await findLab(paths));
  expect(await ensureServer(home, launch(home))).toEqual(endpoint);
  expect(await findLab(paths)).toBeUndefined();
  expect(await ensureLab(home, launch(home))).toEqual(endpoint);
  expect(await findServer(paths)).toEqual(server);
  expect(await ensureLabName(paths)).toBe(name);

  const lab = await findLab(paths);
  await kill(server);
  expect(await ensureServer(home, launch(home))).toEqual(endpoint);
  expect((await findLab(paths))?.owner).toEqual(lab?.owner);
  await until(async () => expect((await handle.describe()).status.name).toBe('RUNNING'));

  await kill(lab);
  expect(await stopLab(home)).toBe('stopped');
  expect(await findServer(paths)).toBeUndefined();

  // A reader, a background Lab, a newer one and a foreground one take over in turn, on one server.
  expect(await ensureServer(home, launch(home))).toEqual(endpoint);
  expect((await findLab(paths))?.note.mode).toBe('reader');
  const shared = await findServer(paths);
  for (const [version, running] of [
    ['1.9.0', '1.9.0'],
    ['1.10.0', '1.10.0'],
    ['1.9.0', '1.10.0'],
  ]) {
    await ensureLab(home, launch(home, version));
    expect((await findLab(paths))?.note).toMatchObject({ mode: 'background', version: running, state: 'ready' });
  }
  const foreground = runInForeground(home);
  await until(async () => expect((await findLab(paths))?.note).toMatchObject({ mode: 'foreground', state: 'ready' }));
  await ensureLab(home, launch(home, '2.0.0'));
  expect(await findServer(paths)).toEqual(shared);
  expect((await runInForeground(home)).stderr).toBe(
    `gru: A Lab already runs for ${paths.home} (pid ${foreground.pid}). End it with \`gru down\` first.`,
  );

  foreground.kill('SIGINT');
  expect((await foreground).exitCode).toBe(0);
  expect(await stopLab(home)).toBe('none');
});

test('a Lab that fails to start gives its error to the command, and leaves nothing running', async () => {
  const home = await createHome({ FAIL_WITH: 'The workers did not start.' });
  await expect(ensureLab(home, launch(home))).rejects.toThrow(/^The workers did not start\.$/);
  expect(await stopLab(home)).toBe('none');
  await expect(ensureLab(home, { version: '1.0.0', command: [join(home.user, 'gone')] })).rejects.toThrow(
    /^The Lab ended as it started \(.*ENOENT\)\. See .*lab\.log\.$/,
  );
});

test('a Lab on the user’s own server starts none, and a switch waits for `gru down`', async () => {
  const home = await createHome();
  const server = await startDevServer();
  onTestFinished(server.stop);
  home.localAddress = server.address;
  expect(await ensureServer(home, launch(home))).toMatchObject({ kind: 'local', address: server.address });
  expect(await exists(home.paths.home)).toBe(false);

  expect(await retentionDays(await ensureLab(home, launch(home)))).toBe(30);
  expect(await findServer(home.paths)).toBeUndefined();
  await home.configure('temporal.server = "embedded"');
  await expect(ensureLab(home, launch(home))).rejects.toThrow(/The Lab runs on your own .* Run `gru down` to switch/);

  expect(await stopLab(home)).toBe('stopped');
  await server.stop();
  await home.configure('');
  await expect(ensureLab(home, launch(home))).rejects.toThrow(`Temporal does not answer at ${server.address}.`);
});

test('says why the server cannot be restarted until it can, and leaves only if unused', async () => {
  const home = await createHome();
  const hold = await lockLab(home, { mode: 'background', version: '1.9.0' });
  onTestFinished(hold.release);
  await hold.ready();

  const server = await findServer(home.paths);
  await kill(server);
  const free = await until(() => occupy(server?.note.port ?? 0));
  await expect(ensureLab(home, launch(home))).rejects.toThrow(`port ${server?.note.port} on 127.0.0.1 is taken`);
  free();
  await until(async () => expect((await findReadyServer(home.paths))?.note).toEqual(server?.note));

  const before = await hold.lastUsed();
  await markUsed(home.paths);
  expect(await hold.leaveIfUnusedSince(before)).toBe(false);
  expect((await findLab(home.paths))?.note.state).toBe('ready');
  expect(await hold.leaveIfUnusedSince(await hold.lastUsed())).toBe(true);
  expect(hold.stopping.aborted).toBe(true);
});

test.each([
  ['1.0.0', '1.0.0-rc.1', true],
  ['1.0.0-rc.1', '1.0.0', false],
  ['1.0.0-rc.10', '1.0.0-rc.9', true],
  ['1.0.0', '1.0.0', false],
])('a background Lab of %s takes over from %s: %s', (version, running, expected) => {
  expect(outranks({ mode: 'background', version }, { mode: 'background', version: running })).toBe(expected);
});

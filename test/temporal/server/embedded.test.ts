import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeAtomic, writeJson } from '../../../src/os/files.ts';
import { isAlive } from '../../../src/os/process.ts';
import { findBinary } from '../../../src/temporal/server/binary.ts';
import { serverFiles } from '../../../src/temporal/server/context.ts';
import { databaseOrigin } from '../../../src/temporal/server/database.ts';
import { startOrAdopt } from '../../../src/temporal/server/embedded.ts';
import { PINNED } from '../../../src/temporal/server/pinned.ts';
import { pickPort } from '../../../src/temporal/server/ports.ts';
import { outputOf } from '../../../src/temporal/server/program.ts';
import { endpointOf, findServer, stopServer } from '../../../src/temporal/server/running.ts';
import { spawnServer } from '../../../src/temporal/server/spawn.ts';
import { ensureTemporal } from '../../tools/temporal.ts';
import { clientOf, createHome, occupy, retentionDays } from './home.ts';

test('runs without secrets, keeps its data and its ports, and replaces a port that is taken', async () => {
  const home = await createHome({ GH_TOKEN: 'secret', TEMPORAL_API_KEY: 'secret' });
  const seen = join(home.user, 'seen');
  home.env.GRU_TEMPORAL_BIN = join(home.user, 'temporal');
  const recorder = `#!/bin/sh\n{ env; echo "$@"; } > '${seen}'\nexec '${await ensureTemporal()}' "$@"\n`;
  await writeAtomic(home.env.GRU_TEMPORAL_BIN, recorder, 0o755);

  const first = await startOrAdopt(home);
  const started = await readFile(seen, 'utf8');
  expect(started).not.toContain('secret');
  expect(started).toMatch(/TEMPORAL_VERSION_CHECK_DISABLED=1.*--ip 127\.0\.0\.1 /s);
  // The CLI from conda-forge is older than this flag, and would refuse it.
  const help = await outputOf(await ensureTemporal(), ['server', 'start-dev', '--help'], home.env);
  expect(started.includes('--ui-disable-news-fetch')).toBe(help?.includes('--ui-disable-news-fetch'));
  expect((await readFile(serverFiles(home.paths).database))[18], 'SQLite’s mark of WAL mode').toBe(2);
  const { cli, server } = await findBinary(home);
  expect(await databaseOrigin(home.paths)).toMatchObject({ cli, server });
  const endpoint = endpointOf(home, first);
  expect(await retentionDays(endpoint)).toBe(30);
  expect((await fetch(`${endpoint.uiUrl}/`)).status).toBe(200);
  await (await clientOf(endpoint)).workflow.start('any', { workflowId: 'kept', taskQueue: 'none' });

  expect(await startOrAdopt(home)).toEqual(first);
  await stopServer(home.paths);
  await occupy(first.note.port);
  const moved = await startOrAdopt(home);
  expect(moved.note.port).not.toBe(first.note.port);
  expect(moved.note.uiPort).toBe(first.note.uiPort);
  const { workflow } = await clientOf(endpointOf(home, moved));
  expect((await workflow.getHandle('kept').describe()).status.name).toBe('RUNNING');

  await home.configure(`temporal.port = ${first.note.port}`);
  await expect(startOrAdopt(home)).rejects.toThrow(
    /port \d+ on 127\.0\.0\.1 is taken\. Free it, or change temporal\.port/,
  );
});

test('a half-made database is made again, a starting server is adopted, and a second one never runs', async () => {
  const home = await createHome();
  await home.configure('temporal.namespace = "minions"');
  const files = serverFiles(home.paths);
  await writeAtomic(files.database, 'cut short');
  await writeJson(files.origin, { ...PINNED, complete: false });
  const binary = await findBinary(home);
  const note = async () => ({ port: await pickPort(), uiPort: await pickPort(), namespace: 'minions' });

  const starting = await spawnServer(home, binary, await note());
  expect(await startOrAdopt(home)).toEqual(starting);
  expect(await retentionDays(endpointOf(home, starting))).toBe(30);
  await expect(spawnServer(home, binary, await note())).rejects.toThrow('Another Temporal server has');
  expect(await findServer(home.paths)).toEqual(starting);

  await home.configure('temporal.namespace = "others"');
  expect(await retentionDays(endpointOf(home, await startOrAdopt(home)))).toBe(30);
  expect(await isAlive(starting.owner)).toBe(false);
});

test('a server that cannot start says why', async () => {
  const home = await createHome();
  const files = serverFiles(home.paths);
  const { cli, server } = await findBinary(home);
  await writeAtomic(files.database, 'not a database'.repeat(100));
  await writeJson(files.origin, { cli, server, complete: true });
  await expect(startOrAdopt(home)).rejects.toThrow(
    /^Temporal stopped as it started \(.*not a database.*temporal\.log\.$/,
  );
  expect(await readFile(files.database, 'utf8')).toContain('not a database');
});

import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeAtomic } from '../../../src/os/files.ts';
import { connect, connectionOptions, describeEndpoint, workflowUrl } from '../../../src/temporal/connection.ts';
import { announceSwitch, chooseServer, rememberChoice } from '../../../src/temporal/server/choice.ts';
import { prepareNamespace } from '../../../src/temporal/server/namespace.ts';
import { startDevServer } from '../../tools/temporal.ts';
import { createHome, retentionDays } from './home.ts';

test('a new home takes the user’s own server, raises its retention and never leaves it silently', async () => {
  const home = await createHome();
  expect((await chooseServer(home)).kind).toBe('embedded');
  const server = await startDevServer();
  onTestFinished(server.stop);
  home.localAddress = server.address;
  const local = await chooseServer(home);
  expect(describeEndpoint(local)).toMatch(/^Using your own Temporal server at 127\.0\.0\.1:\d+, .* --db-filename/);

  await prepareNamespace(home, { ...local, kind: 'remote' });
  expect(await retentionDays(local)).toBe(1);
  await prepareNamespace(home, local);
  await home.configure('temporal.retention = "2d"');
  await prepareNamespace(home, local);
  expect(await retentionDays(local)).toBe(30);
  await expect(prepareNamespace(home, { ...local, namespace: 'typo' })).rejects.toThrow('has no namespace typo.');

  const settled = await createHome();
  await rememberChoice(settled, await chooseServer(settled));
  expect((await chooseServer({ ...settled, localAddress: server.address })).kind).toBe('embedded');

  await rememberChoice(home, local);
  await server.stop();
  await expect(connect(await chooseServer(home))).rejects.toThrow(/start-dev --db-filename.*temporal\.server = "embe/);
  home.env.GRU_TEMPORAL_SERVER = 'embedded';
  await announceSwitch(home, await chooseServer(home));
  expect(home.notices).toEqual([expect.stringMatching(/^Switching from your own .* to Gru's embedded Temporal\./)]);
});

test('an address comes from the config, the environment or a profile, and a profile’s key stays with it', async () => {
  const home = await createHome();
  const folder = process.platform === 'darwin' ? 'Library/Application Support' : '.config';
  const profile = '[profile.default]\naddress = "a.b.tmprl.cloud:7233"\nnamespace = "a.b"\napi_key = "key"';
  await writeAtomic(join(home.user, folder, 'temporalio/temporal.toml'), profile);
  const cloud = await chooseServer(home);
  expect(connectionOptions(cloud)).toEqual({ address: 'a.b.tmprl.cloud:7233', tls: true, apiKey: 'key' });
  expect(workflowUrl(cloud, 'acme/shop#1', 'run')).toBe(
    'https://cloud.temporal.io/namespaces/a.b/workflows/acme%2Fshop%231/run/history',
  );

  await home.configure('temporal.server = "embedded"');
  expect((await chooseServer(home)).kind).toBe('embedded');
  home.env.TEMPORAL_ADDRESS = 'from-env.test';
  expect(connectionOptions(await chooseServer(home))).toEqual({ address: 'from-env.test:7233' });

  await home.configure('[temporal]\naddress = "from-config.test:1"\ntls_ca_file = "ca.pem"');
  await expect(chooseServer(home)).rejects.toThrow('ca.pem cannot be read (ENOENT)');
  const pem = '-----BEGIN CERTIFICATE-----';
  await writeAtomic(join(home.paths.home, 'ca.pem'), pem);
  const configured = await chooseServer(home);
  const tls = { serverRootCACertificate: Buffer.from(pem) };
  expect(connectionOptions(configured)).toEqual({ address: 'from-config.test:1', tls });
  expect(workflowUrl(configured, 'id')).toBeUndefined();
});

test('a home whose address is gone says so', async () => {
  const home = await createHome({ TEMPORAL_ADDRESS: 'temporal.test:7233' });
  await rememberChoice(home, await chooseServer(home));
  home.env.TEMPORAL_ADDRESS = '';
  await expect(chooseServer(home)).rejects.toThrow('This home uses Temporal at temporal.test:7233, but no address');
});

test.each([
  [{ GRU_TEMPORAL_SERVER: 'cloud' }, 'GRU_TEMPORAL_SERVER must be one of "auto", "embedded", "local".'],
  [{ TEMPORAL_ADDRESS: 'temporal.test:99999' }, 'The Temporal address is not like "host:7233".'],
  [{ TEMPORAL_PROFILE: 'missing' }, "The Temporal profile cannot be read (Profile 'missing' not found"],
])('refuses %j', async (env, message) => {
  await expect(chooseServer(await createHome(env))).rejects.toThrow(message);
});

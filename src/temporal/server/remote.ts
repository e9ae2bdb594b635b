import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { TLSConfig } from '@temporalio/client';
import { codeOf, GruError, messageOf } from '../../domain/core/errors.ts';
import { exists } from '../../os/files.ts';
import type { Endpoint } from '../connection.ts';
import { configuredPath, type ServerContext } from './context.ts';
import { isLoopbackAddress, splitAddress, TEMPORAL_PORT } from './ports.ts';

type Profile = Partial<Omit<Endpoint, 'kind'>>;

/**
 * The server named by an address in the config, in `TEMPORAL_ADDRESS` or in a Temporal profile, in that order.
 * The default profile is read only if `useDefaultProfile` is true.
 */
export async function findRemote(context: ServerContext, useDefaultProfile: boolean): Promise<Endpoint | undefined> {
  const keys = context.config.temporal;
  // A default profile's key and certificates are for its own address, not for the config's.
  const profile = await readProfile(context.env, useDefaultProfile && keys.address === undefined);
  const named = keys.address ?? profile.address;
  if (named === undefined) return undefined;
  const address = checkAddress(named);
  return {
    ...profile,
    kind: 'remote',
    address,
    namespace: keys.namespace ?? profile.namespace ?? 'default',
    uiUrl: uiUrlOf(context, address),
    tls: (await configuredTls(context, profile)) ?? (named.startsWith('https://') || undefined),
  };
}

/** `start-dev` puts its Web UI 1000 ports above its own. */
export function uiUrlOf({ config }: ServerContext, address: string): string | undefined {
  if (config.temporal.ui_url !== undefined) return config.temporal.ui_url.replace(/\/+$/, '');
  const { host, port } = splitAddress(address);
  if (/\.(tmprl\.cloud|api\.temporal\.io)$/.test(host)) return 'https://cloud.temporal.io';
  return isLoopbackAddress(address) ? `http://${host}:${port + 1000}` : undefined;
}

function checkAddress(named: string): string {
  const { host, port } = splitAddress(named.trim().replace(/^https?:\/\/|\/$/g, ''));
  if (/^([\w.-]+|\[[\da-f:]+\])$/i.test(host) && port > 0 && port <= 65_535) return `${host}:${port}`;
  const where = 'temporal.address, TEMPORAL_ADDRESS or the Temporal profile';
  throw new GruError('refused', `The Temporal address is not like "host:${TEMPORAL_PORT}". Correct it in ${where}.`);
}

async function readProfile(env: NodeJS.ProcessEnv, useDefault: boolean): Promise<Profile> {
  const set = Object.entries(env).filter((entry): entry is [string, string] => Boolean(entry[1]));
  const useFile = Boolean(env.TEMPORAL_PROFILE || env.TEMPORAL_CONFIG_FILE) || (useDefault && (await hasProfiles(env)));
  // The library is slow to load, and most homes have nothing for it to read.
  if (!useFile && !set.some(([name]) => /^TEMPORAL_(ADDRESS|NAMESPACE|API_KEY|TLS|GRPC_META)/.test(name))) return {};
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  try {
    const loaded = loadClientConnectConfig({ overrideEnvVars: Object.fromEntries(set), disableFile: !useFile });
    return { ...loaded.connectionOptions, namespace: loaded.namespace } as Profile;
  } catch (cause) {
    const why = messageOf(cause).split('\n', 1)[0];
    const message = `The Temporal profile cannot be read (${why}). Correct temporal.toml or the TEMPORAL_ variables.`;
    throw new GruError('refused', message, { cause });
  }
}

async function hasProfiles({ HOME = '', XDG_CONFIG_HOME }: NodeJS.ProcessEnv): Promise<boolean> {
  const mac = process.platform === 'darwin';
  const folder = mac ? join(HOME, 'Library', 'Application Support') : XDG_CONFIG_HOME || join(HOME, '.config');
  return exists(join(folder, 'temporalio', 'temporal.toml'));
}

/** The TLS settings. Keys in the config override those of the profile. */
async function configuredTls(context: ServerContext, profile: Profile): Promise<Endpoint['tls']> {
  const { tls, tls_ca_file, tls_cert_file, tls_key_file, tls_server_name } = context.config.temporal;
  if (tls === false) return false;
  const own: TLSConfig = {};
  if (tls_server_name) own.serverNameOverride = tls_server_name;
  if (tls_ca_file) own.serverRootCACertificate = await readPem(context, tls_ca_file);
  if (tls_cert_file && tls_key_file) {
    own.clientCertPair = { crt: await readPem(context, tls_cert_file), key: await readPem(context, tls_key_file) };
  }
  if (!tls && Object.keys(own).length === 0) return profile.tls;
  return { ...(typeof profile.tls === 'object' && profile.tls), ...own };
}

async function readPem(context: ServerContext, path: string): Promise<Uint8Array> {
  const file = configuredPath(context, path);
  const refuse = (why: string): GruError =>
    new GruError('refused', `${file} ${why}. Correct its tls_ key under [temporal] in ${context.paths.config}.`);
  const bytes = await readFile(file).catch((error: unknown) => {
    throw refuse(`cannot be read (${codeOf(error)})`);
  });
  if (!bytes.includes('-----BEGIN ')) throw refuse('is not a PEM file');
  return bytes;
}

import type { Client, TLSConfig } from '@temporalio/client';
import { GruError, messageOf } from '../domain/core/errors.ts';
import { acceptsConnections, isLoopbackAddress } from './server/ports.ts';

/** A Temporal namespace and how to reach it. It may hold secrets: never log or store one. */
export interface Endpoint {
  /**
   * `embedded` is started by Gru, `local` is the user's `temporal server start-dev`, and `remote` is set by address.
   */
  kind: 'embedded' | 'local' | 'remote';
  address: string;
  namespace: string;
  uiUrl?: string | undefined;
  tls?: TLSConfig | boolean | undefined;
  apiKey?: string | undefined;
  /** gRPC headers from a Temporal profile. */
  metadata?: Record<string, string> | undefined;
}

export interface ConnectionSettings {
  address: string;
  tls?: TLSConfig | boolean;
  apiKey?: string;
  metadata?: Record<string, string>;
}

/** A local server is already known to be running, so it gets longer: only a busy machine makes it slow. */
const CONNECT_TIMEOUT_MS = { here: 15_000, elsewhere: 5000 };
const GRPC_PERMISSION_DENIED = 7;
const GRPC_UNAUTHENTICATED = 16;

/** For `Connection.connect` and `NativeConnection.connect` alike. */
export function connectionOptions({ address, tls, apiKey, metadata }: Endpoint): ConnectionSettings {
  return { address, ...(tls !== undefined && { tls }), ...(apiKey && { apiKey }), ...(metadata && { metadata }) };
}

/** The caller must close the client with `client.connection.close()`. */
export async function connect(endpoint: Endpoint): Promise<Client> {
  const loopback = isLoopbackAddress(endpoint.address);
  // gRPC would keep trying a closed port until its deadline.
  if (loopback && endpoint.kind !== 'embedded' && !(await acceptsConnections(endpoint.address))) {
    throw unreachable(endpoint);
  }
  const { Client, Connection } = await import('@temporalio/client');
  const connection = Connection.lazy({
    ...connectionOptions(endpoint),
    connectTimeout: loopback ? CONNECT_TIMEOUT_MS.here : CONNECT_TIMEOUT_MS.elsewhere,
    // By default gRPC sends even loopback traffic to HTTPS_PROXY, and backs off for minutes after a restart.
    channelArgs: { 'grpc.enable_http_proxy': loopback ? 0 : 1, 'grpc.max_reconnect_backoff_ms': 2000 },
  });
  try {
    await connection.ensureConnected();
  } catch (cause) {
    await connection.close();
    throw isDenied(cause) ? denied(endpoint, cause) : unreachable(endpoint, cause);
  }
  return new Client({ connection, namespace: endpoint.namespace });
}

export function describeEndpoint(endpoint: Endpoint): string {
  const ui = endpoint.uiUrl === undefined ? '' : `, Web UI ${endpoint.uiUrl}`;
  const hint = endpoint.kind === 'local' ? ' Without --db-filename it forgets every Minion when it stops.' : '';
  return `Using ${nameEndpoint(endpoint)}${ui}.${hint}`;
}

/** A noun phrase, for use in a sentence. */
export function nameEndpoint({ kind, address, namespace }: Pick<Endpoint, 'kind' | 'address' | 'namespace'>): string {
  const server = { embedded: "Gru's embedded Temporal", local: 'your own Temporal server', remote: 'Temporal' }[kind];
  return `${server}${address && ` at ${address}`}${namespace === 'default' ? '' : ` (namespace ${namespace})`}`;
}

/** Undefined if the endpoint's Web UI is not known. Without a run, the page shows the latest. */
export function workflowUrl(endpoint: Endpoint, workflowId: string, runId?: string): string | undefined {
  if (endpoint.uiUrl === undefined) return undefined;
  const parts = ['namespaces', endpoint.namespace, 'workflows', workflowId, ...(runId ? [runId, 'history'] : [])];
  return `${endpoint.uiUrl}/${parts.map(encodeURIComponent).join('/')}`;
}

/** The gRPC status of an error from the client, which may have wrapped it. */
export function grpcCodeOf(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'code' in error && typeof error.code === 'number' ? error.code : grpcCodeOf(error.cause);
}

function isDenied(error: unknown): boolean {
  return grpcCodeOf(error) === GRPC_UNAUTHENTICATED || grpcCodeOf(error) === GRPC_PERMISSION_DENIED;
}

function denied({ address }: Endpoint, cause: unknown): GruError {
  const why = messageOf(cause instanceof Error ? (cause.cause ?? cause) : cause).split('\n', 1)[0];
  const message = `Temporal at ${address} turned Gru away (${why}). Check TEMPORAL_API_KEY or the client certificate.`;
  return new GruError('refused', message, { cause });
}

function unreachable({ kind, address }: Endpoint, cause?: unknown): GruError {
  const toSwitch = 'set temporal.server = "embedded" in config.toml';
  const next = {
    embedded: 'Run `gru down`, then this command again.',
    local: `Start it with \`temporal server start-dev --db-filename FILE\`, or ${toSwitch} to let Gru run one.`,
    remote: `Start it or check its address and TLS settings; to let Gru run one, remove the address and ${toSwitch}.`,
  }[kind];
  return new GruError('passing', `Temporal does not answer at ${address}. ${next}`, { cause });
}

import { z } from 'zod';
import { serverChoice } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { readJson, writeJson } from '../../os/files.ts';
import { connect, type Endpoint, nameEndpoint } from '../connection.ts';
import { type ServerContext, serverFiles } from './context.ts';
import { TEMPORAL_PORT } from './ports.ts';
import { findRemote, uiUrlOf } from './remote.ts';
import { fromEnv } from './settings.ts';

/** Which server and namespace, without secrets. The embedded server's address is empty, since its port may change. */
export const choiceRecord = z.object({
  kind: z.enum(['embedded', 'local', 'remote']),
  address: z.string(),
  namespace: z.string(),
});

export type Choice = z.infer<typeof choiceRecord>;

/** The server that this home should use now. Writes nothing. An embedded one has no address until it runs. */
export async function chooseServer(context: ServerContext): Promise<Endpoint> {
  const asked = fromEnv(context.env, 'GRU_TEMPORAL_SERVER', serverChoice) ?? context.config.temporal.server;
  const remote = await findRemote(context, asked === 'auto');
  if (remote) return remote;

  const remembered = await readChoice(context);
  const kind = asked === 'auto' ? remembered?.kind : asked;
  if (kind === 'remote') {
    throw new GruError(
      'refused',
      `This home uses Temporal at ${remembered?.address}, but no address is set now. Set TEMPORAL_ADDRESS or ` +
        `temporal.address again, or switch with temporal.server = "embedded" or "local" in ${context.paths.config}.`,
    );
  }
  const local = localEndpoint(context, remembered);
  if (kind === 'local' || (kind === undefined && (await answers(local)))) return local;
  return { kind: 'embedded', address: '', namespace: context.config.temporal.namespace ?? 'default' };
}

export function choiceOf({ kind, address, namespace }: Endpoint): Choice {
  return { kind, address: kind === 'embedded' ? '' : address, namespace };
}

/** Ignores `kind`, since the user's own server is the same whether Gru detected it or the config names it. */
export function isSameChoice(a: Choice, b: Choice): boolean {
  const normalize = (address: string): string => address.replace(/^127\.0\.0\.1:/, 'localhost:');
  return normalize(a.address) === normalize(b.address) && a.namespace === b.namespace;
}

/** Tells the user if the endpoint is not the one that this home used last. */
export async function announceSwitch(context: ServerContext, endpoint: Endpoint): Promise<void> {
  const [before, now] = [await readChoice(context), choiceOf(endpoint)];
  if (before === undefined || isSameChoice(before, now)) return;
  context.notify(`Switching from ${nameEndpoint(before)} to ${nameEndpoint(now)}. Earlier Minions stay on the former.`);
}

/** Throws if the settings name another server. A command would find no Minions there, and wrongly act on that. */
export async function requireOwnServer(context: ServerContext): Promise<void> {
  const [own, now] = [await readChoice(context), choiceOf(await chooseServer(context))];
  if (own === undefined || isSameChoice(own, now)) return;
  const both = `This home's Minions are on ${nameEndpoint(own)}, but the settings now say ${nameEndpoint(now)}.`;
  throw new GruError('refused', `${both} Set them back, or start a Lab on the new one.`);
}

export function rememberChoice(context: ServerContext, endpoint: Endpoint): Promise<void> {
  return writeJson(serverFiles(context.paths).choice, choiceOf(endpoint));
}

function readChoice({ paths }: ServerContext): Promise<Choice | undefined> {
  return readJson(serverFiles(paths).choice, choiceRecord);
}

function localEndpoint(context: ServerContext, remembered: Choice | undefined): Endpoint {
  const address = context.localAddress ?? `localhost:${TEMPORAL_PORT}`;
  const usedBefore = remembered?.kind === 'local' ? remembered.namespace : undefined;
  const namespace = context.config.temporal.namespace ?? (context.env.TEMPORAL_NAMESPACE || usedBefore) ?? 'default';
  return { kind: 'local', address, namespace, uiUrl: uiUrlOf(context, address) };
}

async function answers(endpoint: Endpoint): Promise<boolean> {
  const client = await connect(endpoint).catch(() => undefined);
  await client?.connection.close();
  return client !== undefined;
}

import type { Client } from '@temporalio/client';
import { msToTs } from '@temporalio/common';
import { formatDuration } from '../../domain/core/duration.ts';
import { GruError, messageOf } from '../../domain/core/errors.ts';
import { connect, type Endpoint, grpcCodeOf } from '../connection.ts';
import type { ServerContext } from './context.ts';

const GRPC_NOT_FOUND = 5;
const CALL_TIMEOUT_MS = 15_000;

/** Checks that the server answers and has the namespace. Also raises a development server's one-day retention. */
export async function prepareNamespace(context: ServerContext, endpoint: Endpoint): Promise<void> {
  const { address, namespace, kind } = endpoint;
  const wantedMs = context.config.temporal.retention;
  const client = await connect(endpoint);
  try {
    await client.withDeadline(Date.now() + CALL_TIMEOUT_MS, async () => {
      const { config } = await client.workflowService.describeNamespace({ namespace });
      const keptMs = Number(config?.workflowExecutionRetentionTtl?.seconds ?? 0) * 1000;
      if (kind !== 'remote' && keptMs < wantedMs) await setRetention(client, namespace, wantedMs);
    });
  } catch (cause) {
    if (grpcCodeOf(cause) === GRPC_NOT_FOUND) {
      const next = `Create it with \`temporal operator namespace create -n ${namespace}\`, or set temporal.namespace.`;
      throw new GruError('refused', `Temporal at ${address} has no namespace ${namespace}. ${next}`, { cause });
    }
    // A remote server may let a client run workflows and still not let it look at the namespace.
    if (kind === 'remote') return;
    context.notify(`Temporal's retention could not be raised to ${formatDuration(wantedMs)}: ${messageOf(cause)}`);
  } finally {
    await client.connection.close();
  }
}

async function setRetention(client: Client, namespace: string, ms: number): Promise<void> {
  await client.workflowService.updateNamespace({ namespace, config: { workflowExecutionRetentionTtl: msToTs(ms) } });
}

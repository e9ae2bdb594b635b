import { createHmac, timingSafeEqual } from 'node:crypto';
import { Hono } from 'hono';
import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Delivery } from '../../forge/records.ts';
import { readWebhook } from '../../forge/registry.ts';

export interface WebhookAppDependencies {
  secret: string;
  config(): Promise<Config>;
  /** Returns at once: GitHub waits only ten seconds for an answer. */
  relay(delivery: Delivery): void;
}

const MAX_MEGABYTES = 5;
const SIGNATURE = /^sha256=([0-9a-f]{64})$/i;

/** Takes deliveries on any path, since a proxy may add one. GitHub shows each answer under "Recent Deliveries". */
export function createWebhookApp({ secret, config, relay: onDelivery }: WebhookAppDependencies): Hono {
  return new Hono()
    .post('*', async ({ req, text }) => {
      const claimed = SIGNATURE.exec(req.header('x-hub-signature-256') ?? '')?.[1];
      if (!claimed) return text('The delivery is not signed. Give the webhook the secret in GRU_WEBHOOK_SECRET.', 401);
      const body = await readBounded(req.raw);
      if (!body) return text(`The delivery is over ${MAX_MEGABYTES} MB. Polling will find the change.`, 413);
      if (!timingSafeEqual(Buffer.from(claimed, 'hex'), createHmac('sha256', secret).update(body).digest())) {
        return text('The signature does not match. Give the webhook the secret in GRU_WEBHOOK_SECRET.', 401);
      }
      const payload = decode(body.toString(), req.header('content-type'));
      const delivery = readWebhook(req.header('x-github-event') ?? '', payload, await config());
      if (!delivery) return text('Nothing to do.', 200);
      onDelivery(delivery);
      return text('Accepted.', 202);
    })
    .all('*', ({ text }) => text('Only webhook deliveries are taken here.', 405, { allow: 'POST' }))
    .onError((error, { text }) =>
      error instanceof GruError ? text(error.message, 400) : text('The delivery could not be read.', 500),
    );
}

/** Enforces the size limit while reading, since a request may have no Content-Length. */
async function readBounded({ body }: Request): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
    size += chunk.length;
    if (size > MAX_MEGABYTES * 2 ** 20) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function decode(body: string, type = ''): unknown {
  const isForm = /^application\/x-www-form-urlencoded/i.test(type);
  try {
    return JSON.parse(isForm ? (new URLSearchParams(body).get('payload') ?? body) : body);
  } catch (cause) {
    throw new GruError('refused', "The delivery is not JSON. Send GitHub's payload unchanged.", { cause });
  }
}

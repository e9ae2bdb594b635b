import type { Context, Hono } from 'hono';
import type { SSEMessage } from 'hono/streaming';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { z } from 'zod';
import { type ErrorKind, GruError } from '../../domain/core/errors.ts';
import { oneLine } from '../../domain/text/format.ts';
import { Unknown } from './api-service.ts';
import type { Numbered, Route } from './routes.ts';
import { serveEvents } from './stream.ts';

const STATUSES: Record<ErrorKind, ContentfulStatusCode> = {
  usage: 400,
  taken: 409,
  refused: 422,
  limited: 429,
  passing: 503,
};

export function serveRoutes(app: Hono, routes: Route[]): void {
  for (const route of routes) {
    app[route.method](route.path, async (context) => {
      const { req } = context;
      const id = req.param('id') ?? '';
      if ('open' in route) {
        const events = await route.open(id);
        return serveEvents(context, (stop) => asMessages(events(req.header('last-event-id'), stop)));
      }
      const input = route.input && checked(route.input, route.method === 'get' ? req.query() : await readBody(context));
      return context.json(await route.answer(id, input), route.status ?? 200);
    });
  }
}

export function statusOf(error: GruError): ContentfulStatusCode {
  return error instanceof Unknown ? 404 : STATUSES[error.kind];
}

export async function readBody({ req }: Context): Promise<unknown> {
  const text = await req.text();
  try {
    return JSON.parse(text.trim() || '{}');
  } catch {
    throw new GruError('usage', 'The body is not JSON.');
  }
}

export function checked<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  const faults = error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': '));
  throw new GruError('usage', oneLine(faults.join('; '), 500));
}

async function* asMessages(events: AsyncIterable<Numbered>): AsyncGenerator<SSEMessage> {
  for await (const { id, event } of events) yield { id, data: JSON.stringify(event) };
  // Without an `end` event, a browser treats the closed stream as a lost connection and reconnects.
  yield { event: 'end', data: '{}' };
}

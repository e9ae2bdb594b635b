import type { Context } from 'hono';
import { type SSEMessage, streamSSE } from 'hono/streaming';
import { messageOf } from '../../domain/core/errors.ts';

/** So that a page can tell a quiet Lab from one that it has lost, and a proxy keeps the connection. */
const PING_MS = 5000;

/** Server-sent events. A slow reader holds `messages` back, and `stop` is aborted when it leaves. */
export function serveEvents(context: Context, messages: (stop: AbortSignal) => AsyncIterable<SSEMessage>): Response {
  // Hono answers it by dropping the body of a GET, which would go on for nobody.
  if (context.req.method === 'HEAD') return context.body(null, 200, { 'Content-Type': 'text/event-stream' });
  context.header('X-Accel-Buffering', 'no');
  return streamSSE(context, async (stream) => {
    const closed = new AbortController();
    stream.onAbort(() => closed.abort());
    const ping = async (): Promise<unknown> =>
      (await context.var.isStillAuthorized()) ? stream.write(':\n\n') : closed.abort();
    const pings = setInterval(ping, PING_MS);
    void stream.write(':\n\n');
    try {
      for await (const message of messages(closed.signal)) {
        if (closed.signal.aborted) break;
        await stream.writeSSE(message);
      }
    } catch (error) {
      await stream.writeSSE({ event: 'problem', data: JSON.stringify({ error: messageOf(error) }) });
    } finally {
      clearInterval(pings);
      closed.abort();
    }
  });
}

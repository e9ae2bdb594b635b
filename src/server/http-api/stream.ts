import type { Context } from 'hono';
import { type SSEMessage, streamSSE } from 'hono/streaming';
import { messageOf } from '../../domain/core/errors.ts';

/** Pings let a page distinguish a quiet Lab from a lost connection, and stop a proxy from closing the connection. */
const PING_MS = 5000;

/**
 * Serves server-sent events. A slow client slows `messages` down, and `stop` is aborted when the client disconnects.
 */
export function serveEvents(context: Context, messages: (stop: AbortSignal) => AsyncIterable<SSEMessage>): Response {
  // Hono handles HEAD as a GET and drops the body, which would leave the stream running with no reader.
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

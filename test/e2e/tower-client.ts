import { EventSourceParserStream } from 'eventsource-parser/stream';
import { expect } from 'vitest';
import type { Home } from './home.ts';

/** The Tower as a script sees it. */
export async function openTower(home: Home) {
  const { stdout, stderr, exitCode } = await home.gru(['tower', '--json']);
  expect(exitCode, stderr).toBe(0);
  const { url, token } = JSON.parse(stdout) as { url: string; token: string };
  const headers = { authorization: `Bearer ${token}` };

  async function call(method: string, path: string, body?: unknown) {
    const response = await fetch(`${url}${path}`, {
      method,
      headers,
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const text = await response.text();
    return {
      status: response.status,
      body: response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text,
    };
  }

  return {
    url,
    token,
    headers,
    get: (path: string) => call('GET', path),
    post: (path: string, body?: unknown) => call('POST', path, body),
    graphql: async (query: string, variables?: object) => (await call('POST', '/graphql', { query, variables })).body,
    /** Reads events until `isLast` says so or the stream ends, and then drops the connection. */
    async listen(
      path: string,
      after: string | undefined,
      isLast: (data: Record<string, never>) => boolean = () => false,
    ) {
      const { body } = await fetch(`${url}${path}`, {
        headers: { ...headers, ...(after && { 'last-event-id': after }) },
      });
      const events = [];
      for await (const { id, event, data } of body
        ?.pipeThrough(new TextDecoderStream())
        .pipeThrough(new EventSourceParserStream()) ?? []) {
        if (event) break;
        events.push({ id, data: JSON.parse(data) });
        if (isLast(JSON.parse(data))) break;
      }
      return events;
    },
  };
}

import type { Readable } from 'node:stream';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';

/** Yields the lines of each chunk of a stream, with backpressure. Lines are truncated to `maxLength`. */
export async function* readLines(stream: Readable, maxLength: number): AsyncGenerator<string[]> {
  let partial = '';
  for await (const chunk of stream.setEncoding('utf8') as AsyncIterable<string>) {
    const [first = '', ...rest] = chunk.split('\n');
    const lines = [partial.length < maxLength ? partial + first : partial, ...rest];
    partial = lines.pop() ?? '';
    // Yield even if no line is complete, so that the caller knows that the writer is alive.
    yield lines.map((line) => finish(line, maxLength));
    // A writer that never pauses must not starve timers and heartbeats.
    await yieldToEventLoop();
  }
  if (partial !== '') yield [finish(partial, maxLength)];
}

function finish(line: string, maxLength: number): string {
  return (line.endsWith('\r') ? line.slice(0, -1) : line).slice(0, maxLength);
}

import type { Readable } from 'node:stream';
import { setImmediate as breathe } from 'node:timers/promises';

/** Yields a stream's lines, a chunk's worth at a time, and reads on only when asked. Longer lines lose their end. */
export async function* readLines(stream: Readable, maxLength: number): AsyncGenerator<string[]> {
  let open = '';
  for await (const chunk of stream.setEncoding('utf8') as AsyncIterable<string>) {
    const [first = '', ...rest] = chunk.split('\n');
    const lines = [open.length < maxLength ? open + first : open, ...rest];
    open = lines.pop() ?? '';
    // Even with no line complete: the writer is alive.
    yield lines.map((line) => finish(line, maxLength));
    // A writer that never pauses must not starve timers and heartbeats.
    await breathe();
  }
  if (open !== '') yield [finish(open, maxLength)];
}

function finish(line: string, maxLength: number): string {
  return (line.endsWith('\r') ? line.slice(0, -1) : line).slice(0, maxLength);
}

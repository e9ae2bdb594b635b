import { once } from 'node:events';
import { stripVTControlCharacters, styleText } from 'node:util';
import type { Style } from '../../domain/views/format-event.ts';
import type { Screen, Terminal } from '../../operations/output.ts';

export type { Screen, Style, Terminal };

export interface Streams {
  stdin: NodeJS.ReadStream;
  stdout: NodeJS.WriteStream;
  stderr: NodeJS.WriteStream;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it removes
const CONTROLS = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

/**
 * Removes control characters, so that untrusted text cannot move the cursor, set the title or reverse the text
 * direction.
 */
export function plain(text: string): string {
  return stripVTControlCharacters(text).replace(CONTROLS, '');
}

export function createTerminal(streams: Streams, env: NodeJS.ProcessEnv, quiet: boolean): Terminal {
  const out = createScreen(streams.stdout, env);
  const err = createScreen(streams.stderr, env);
  return {
    out,
    err: quiet ? { ...err, isTerminal: false, write: () => {} } : err,
    get interactive() {
      return streams.stdin.isTTY === true && err.isTerminal;
    },
    print: (line) => out.write(`${plain(line)}\n`),
    note: (line) => (quiet ? undefined : err.write(`${plain(line)}\n`)),
    warn: (line) => err.write(`${err.paint('yellow', 'warning:')} ${plain(line)}\n`),
  };
}

function createScreen(stream: NodeJS.WriteStream, env: NodeJS.ProcessEnv): Screen {
  const isTerminal = stream.isTTY === true && env.TERM !== 'dumb';
  const colour = isTerminal && !env.NO_COLOR;
  return {
    isTerminal,
    width: () => (isTerminal ? stream.columns || 80 : Infinity),
    paint: (style, text) => (colour && text ? styleText(style, text, { validateStream: false }) : text),
    write: (text) => void stream.write(text),
    drained: async () => stream.writableNeedDrain && once(stream, 'drain'),
    height: () => (isTerminal ? stream.rows || 24 : Infinity),
  };
}

/** JSON escapes only the C0 control characters. Terminals also act on the C1 ones, so escape those too. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(
    /[\u007f-\u009f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

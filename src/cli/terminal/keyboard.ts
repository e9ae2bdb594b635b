import { createInterface } from 'node:readline';
import { messageOf } from '../../domain/core/errors.ts';
import { plain, type Terminal } from './terminal.ts';

/** Reads standard input while output is being printed. */
export interface Keyboard {
  /** Aborted at Ctrl-D or Ctrl-C, or at the end of piped messages. */
  left: AbortSignal;
  /** Keeps a half-typed line below the text. */
  writeAbove(text: string): void;
  /** Waits until every line has been sent. */
  close(): Promise<void>;
}

/** Prints `hint` once the keys that it names work. With no `send`, what is typed is neither shown nor used. */
export function openKeyboard(terminal: Terminal, hint: string, send?: (line: string) => Promise<void>): Keyboard {
  const { out, interactive } = terminal;
  const left = new AbortController();
  // A script that only watches may have no input, and must not detach because of that.
  if (!send && !interactive) {
    terminal.note(hint);
    return { left: left.signal, writeAbove: out.write, close: async () => {} };
  }

  const prompts = send !== undefined && interactive;
  const reader = createInterface({
    input: process.stdin,
    output: prompts ? process.stderr : undefined,
    terminal: interactive,
  });
  const prompt = (): void => (prompts && !left.signal.aborted ? reader.prompt(true) : undefined);
  const erase = (): void => {
    if (!prompts) return;
    const { rows } = reader.getCursorPos();
    process.stderr.write(`${rows > 0 ? `\u001b[${rows}A` : ''}\r\u001b[J`);
  };
  function writeAbove(text: string): void {
    if (!text) return;
    erase();
    out.write(text);
    // Before it redraws the line, readline moves the cursor up by the rows that the line took, so add those rows.
    if (prompts) process.stderr.write('\n'.repeat(reader.getCursorPos().rows));
    prompt();
  }

  let sending = Promise.resolve();
  reader.on('SIGINT', () => reader.close());
  reader.on('close', () => left.abort());
  reader.on('line', (line) => {
    prompt();
    if (!send || !line.trim()) return;
    sending = sending
      .then(() => send(line))
      .catch((error: unknown) => writeAbove(`${out.paint('red', `Not sent. ${plain(messageOf(error))}`)}\n`));
  });
  // Print the hint only now: Linux turns a Ctrl-D that was typed before the terminal became raw into a NUL.
  terminal.note(hint);
  prompt();
  return {
    left: left.signal,
    writeAbove,
    async close() {
      erase();
      reader.close();
      await sending;
    },
  };
}

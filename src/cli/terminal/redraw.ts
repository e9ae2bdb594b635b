import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import { untilInterrupted } from './interrupt.ts';
import { plain, type Terminal } from './terminal.ts';

const PAUSE_MS = 1000;
const ENTER = '\u001b[?1049h\u001b[?25l\u001b[?7l';
const LEAVE = '\u001b[?7h\u001b[?25h\u001b[?1049l';

/** Repeats `draw` until Ctrl-C. On a terminal it redraws in place. Otherwise it prints only when the output changes. */
export async function redraw(terminal: Terminal, draw: (terminal: Terminal) => Promise<unknown>): Promise<void> {
  const { out } = terminal;
  // Draw once first, so that a bad argument ends the command before the screen changes.
  let frame = await capture(terminal, draw);
  let shown: string | undefined;
  if (out.isTerminal) out.write(ENTER);
  try {
    await untilInterrupted(async (stop) => {
      while (!stop.aborted) {
        if (out.isTerminal) out.write(fillScreen(terminal, frame));
        else if (frame !== shown) out.write(frame);
        shown = frame;
        if (!(await sleep(PAUSE_MS, true, { signal: stop }).catch(() => false))) return;
        frame = await capture(terminal, draw).catch((error: unknown) => {
          if (!(error instanceof GruError)) throw error;
          return `${plain(error.message)}\n`;
        });
      }
    });
  } finally {
    if (out.isTerminal) out.write(LEAVE);
  }
}

async function capture(terminal: Terminal, draw: (terminal: Terminal) => Promise<unknown>): Promise<string> {
  const { out } = terminal;
  let frame = '';
  const write = (text: string): void => {
    frame += text;
  };
  const writeNote = (line: string): void => (out.isTerminal ? write(`${out.paint('dim', plain(line))}\n`) : undefined);
  await draw({
    ...terminal,
    out: { ...out, write },
    print: (line) => write(`${plain(line)}\n`),
    note: writeNote,
    warn: writeNote,
  });
  return frame;
}

function fillScreen({ out }: Terminal, frame: string): string {
  const lines = frame.trimEnd().split('\n');
  const kept = lines.slice(0, Math.max(out.height() - 2, 1));
  const more = kept.length < lines.length ? `… and ${lines.length - kept.length} more lines · ` : '';
  const rows = [...kept, '', out.paint('dim', `${more}Ctrl-C ends`)];
  return `\u001b[H${rows.map((row) => `\u001b[2K${row}`).join('\n')}\u001b[J`;
}

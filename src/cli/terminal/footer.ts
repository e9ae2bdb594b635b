import { fit } from './table.ts';
import { plain, type Screen } from './terminal.ts';

/** A status line that stays below all other output. It is shown only on a terminal. */
export interface Footer {
  write(lines: string): void;
  show(text: string): void;
  clear(): void;
}

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const ERASE_LINE = '\r\u001b[2K';

export function createFooter(screen: Screen): Footer {
  let shown = false;
  let frame = 0;
  function clear(): void {
    if (shown) screen.write(ERASE_LINE);
    shown = false;
  }
  return {
    clear,
    write(lines) {
      if (!lines) return;
      clear();
      screen.write(lines);
    },
    show(text) {
      if (!screen.isTerminal) return;
      const line = fit(`${FRAMES[frame++ % FRAMES.length]} ${plain(text)}`, screen.width() - 1);
      screen.write(ERASE_LINE + screen.paint('dim', line));
      shown = true;
    },
  };
}

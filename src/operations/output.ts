// The output that a session needs. The CLI implements these interfaces.
import type { Style } from '../domain/views/format-event.ts';

/** One output stream. */
export interface Screen {
  isTerminal: boolean;
  /** Infinite off a terminal, where nothing is cut to fit. */
  width(): number;
  /** Does nothing off a terminal. */
  paint(style: Style, text: string): string;
  /** For text that is Gru's own or has been through `plain`. */
  write(text: string): void;
  /** Resolves once a slow reader has taken what was written. */
  drained(): Promise<unknown>;
  /** Infinite off a terminal. */
  height(): number;
}

/** Results go to `out`, and everything else to `err`. */
export interface Terminal {
  out: Screen;
  err: Screen;
  /** Whether a person can be asked. */
  interactive: boolean;
  print(line: string): void;
  note(line: string): void;
  warn(line: string): void;
}

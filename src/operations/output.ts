// The output that a session needs. The CLI implements these interfaces.
import type { Style } from '../domain/views/format-event.ts';

/** One output stream. */
export interface Screen {
  isTerminal: boolean;
  /** Infinite if the stream is not a terminal, so that nothing is truncated. */
  width(): number;
  /** Returns the text unchanged if the stream is not a terminal. */
  paint(style: Style, text: string): string;
  /** Writes without escaping. Pass only Gru's own text, or text from which control characters have been removed. */
  write(text: string): void;
  /** Resolves once a slow reader has taken what was written. */
  drained(): Promise<unknown>;
  /** Infinite if the stream is not a terminal. */
  height(): number;
}

/** Results go to `out`, and everything else to `err`. */
export interface Terminal {
  out: Screen;
  err: Screen;
  /** Whether the command can prompt the user. */
  interactive: boolean;
  print(line: string): void;
  note(line: string): void;
  warn(line: string): void;
}

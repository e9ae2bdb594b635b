/** One line of `gru doctor`. */
export interface Finding {
  name: string;
  /** With a `warning`, Gru works, but not as well as it could. */
  level: 'ok' | 'warning' | 'failed';
  /** For a warning or a failure, the text says how to fix it. */
  text: string;
}

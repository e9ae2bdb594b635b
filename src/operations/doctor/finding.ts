/** One line of `gru doctor`. */
export interface Finding {
  name: string;
  /** With a `warning`, Gru works, but not as well as it could. */
  level: 'ok' | 'warning' | 'failed';
  /** Unless it is `ok`, this names the remedy. */
  text: string;
}

/** A secret in a text. Offsets are those of `slice`. */
export interface SecretMatch {
  /** If secretlint has the same rule, `rule` and `kind` use its names, so that its config applies. */
  rule: string;
  kind: string;
  start: number;
  end: number;
  /** The secret with the text that identified it, such as its URL or the name that it is assigned to. */
  context: string;
  /** An uncertain match is redacted, which costs little, but does not stop a push. */
  isCertain: boolean;
}

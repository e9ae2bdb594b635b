/** A secret in a text. Offsets are those of `slice`. */
export interface SecretMatch {
  /** Where secretlint has the same rule, this and `kind` are its names, so that its config applies. */
  rule: string;
  kind: string;
  start: number;
  end: number;
  /** The secret with what gave it away, such as its URL or the name that it is assigned to. */
  context: string;
  /** A doubtful one is redacted, which costs little, but does not stop a push. */
  isCertain: boolean;
}

/**
 * What a caller should do about an error. Adapters classify once; nobody downstream reads a message to decide.
 *
 * - `usage`: the command line was wrong.
 * - `taken`: the issue already has a Minion at work.
 * - `passing`: a transient error, such as an outage or a restart; the same call will work later.
 * - `limited`: a rate limit; the same call will work, but not before `notBefore`.
 * - `refused`: nothing changes until a person acts.
 */
export type ErrorKind = 'usage' | 'taken' | 'passing' | 'limited' | 'refused';

export interface ErrorDetails {
  /** Epoch milliseconds. */
  notBefore?: number;
  /** A commit by someone without write access, which a person has to review before the step can continue. */
  unread?: string;
  cause?: unknown;
}

/** An expected failure. Its message is one line that names the thing, the cause and the next step. */
export class GruError extends Error {
  override readonly name: string = 'GruError';
  readonly kind: ErrorKind;
  readonly notBefore: number | undefined;
  readonly unread: string | undefined;

  constructor(kind: ErrorKind, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.kind = kind;
    this.notBefore = details.notBefore;
    this.unread = details.unread;
  }
}

export function isRefused(error: unknown): error is GruError {
  return error instanceof GruError && error.kind === 'refused';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function stackOf(error: unknown): string {
  return (error instanceof Error && error.stack) || String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

import { type ErrorDetails, type ErrorKind, GruError } from '../domain/core/errors.ts';

/** Why a forge refused a request: no permission, no such thing, or a request that makes no sense in this state. */
export type Refusal = 'forbidden' | 'missing' | 'invalid' | 'other';

/** The forge answered with an error. */
export class ForgeError extends GruError {
  readonly refusal: Refusal;

  constructor(kind: ErrorKind, message: string, refusal: Refusal, details?: ErrorDetails) {
    super(kind, message, details);
    this.refusal = refusal;
  }
}

/** Resolves to undefined if the forge refuses for one of those reasons. Outages and rate limits still throw. */
export async function ignoreRefusal<T>(reasons: Refusal[], call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof ForgeError && error.kind === 'refused' && reasons.includes(error.refusal)) return undefined;
    throw error;
  }
}

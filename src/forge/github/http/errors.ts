import { z } from 'zod';
import { type ErrorDetails, type ErrorKind, GruError } from '../../../domain/core/errors.ts';
import { oneLine } from '../../../domain/text/format.ts';
import { ForgeError, type Refusal } from '../../errors.ts';

const REFUSALS: Record<number, Refusal> = { 403: 'forbidden', 404: 'missing', 410: 'missing', 422: 'invalid' };

/** An error response from GitHub. */
export class GitHubError extends ForgeError {
  readonly status: number;
  /** GitHub's error message. */
  readonly detail: string;

  constructor(kind: ErrorKind, message: string, response: { status: number; detail: string }, details?: ErrorDetails) {
    super(kind, message, REFUSALS[response.status] ?? 'other', details);
    this.status = response.status;
    this.detail = response.detail;
  }
}

/** A primary limit blocks one API (REST or GraphQL) until its quota resets. A secondary limit blocks both. */
export class RateLimitError extends GruError {
  readonly secondary: boolean;

  constructor(host: string, secondary: boolean, notBefore: number) {
    super('limited', `The ${secondary ? 'secondary ' : ''}rate limit of ${host} is used up`, { notBefore });
    this.secondary = secondary;
  }
}

export interface ApiResponse {
  status: number;
  headers: Record<string, string | number | undefined>;
  data: unknown;
}

export interface Call {
  host: string;
  /** Such as `GET /repos/acme/shop`. */
  what: string;
  tokenSource: string;
}

const errorBody = z.object({
  message: z.string().optional(),
  errors: z
    .array(z.union([z.string(), z.object({ message: z.string().optional(), code: z.string().optional() })]))
    .optional(),
});

export const graphqlBody = z.object({
  data: z.unknown().optional(),
  errors: z.array(z.object({ type: z.string().optional(), message: z.string() })).optional(),
});

const SECONDARY_WAIT = 60_000;
/** GitHub's limit on creating content. It looks like a validation error, and states no wait. */
const TOO_QUICKLY = /was submitted too quickly/i;

/** Turns an HTTP error response into an error of the right kind. All HTTP statuses are classified here. */
export function classify(response: ApiResponse, call: Call, now: number): GruError {
  const { status } = response;
  const detail = detailOf(response);
  const found = { status, detail };
  if (isRateLimit(response, detail)) return rateLimited(response, call, now);
  if (status >= 500 || status === 408) {
    return new GitHubError('passing', `${call.host} answered ${status} to ${call.what}. Try again shortly.`, found);
  }
  if (status === 401) {
    const remedy = 'Renew it, and if a Lab is running, restart that with `gru down`.';
    return new GitHubError('refused', `${call.host} rejects the token from ${call.tokenSource}. ${remedy}`, found);
  }
  const hint = status === 403 || status === 404 ? " Check the token's access to the repository." : '';
  return new GitHubError('refused', `${call.host} refused ${call.what}: ${detail}.${hint}`, found);
}

/** GraphQL reports its errors with the status 200. */
export function graphqlErrorsOf({ data }: ApiResponse): NonNullable<z.infer<typeof graphqlBody>['errors']> {
  return graphqlBody.safeParse(data).data?.errors ?? [];
}

export function isGraphqlRateLimit(response: ApiResponse): boolean {
  return graphqlErrorsOf(response).some(
    ({ type, message }) => type?.startsWith('RATE_LIMIT') || TOO_QUICKLY.test(message),
  );
}

export function rateLimited(response: ApiResponse, call: Call, now: number): RateLimitError {
  const retryAfter = Number(response.headers['retry-after']);
  const reset = String(response.headers['x-ratelimit-remaining']) === '0' ? resetOf(response, now) : undefined;
  const until = retryAfter >= 0 ? now + retryAfter * 1000 : (reset ?? now + SECONDARY_WAIT);
  return new RateLimitError(call.host, reset === undefined, Math.max(until, now + 1000));
}

/** When the quota resets, in local time. GitHub's clock may differ, so the wait is measured from its `Date` header. */
export function resetOf({ headers }: ApiResponse, now: number): number | undefined {
  const reset = Number(headers['x-ratelimit-reset']);
  return reset > 0 ? now + reset * 1000 - (Date.parse(String(headers.date)) || now) : undefined;
}

/** Resolves to undefined where GitHub refuses with one of `statuses`. A rate limit is never tolerated. */
export async function tolerate<T>(statuses: number[], call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (isRefusal(error, statuses)) return undefined;
    throw error;
  }
}

export function isRefusal(error: unknown, statuses: number[]): error is GitHubError {
  return error instanceof GitHubError && error.kind === 'refused' && statuses.includes(error.status);
}

function isRateLimit({ status, headers }: ApiResponse, detail: string): boolean {
  if (status === 429 || TOO_QUICKLY.test(detail)) return true;
  return status === 403 && (headers['retry-after'] !== undefined || /rate limit|abuse detection/i.test(detail));
}

function detailOf({ status, data }: ApiResponse): string {
  const { message, errors = [] } = errorBody.safeParse(data).data ?? {};
  const details = errors.flatMap((error) => (typeof error === 'string' ? error : (error.message ?? error.code ?? [])));
  return oneLine([message ?? `status ${status}`, ...details].join(': '), 400).replace(/\.$/, '');
}

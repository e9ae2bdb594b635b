import { z } from 'zod';
import { formatDuration, parseDuration } from '../domain/duration.ts';
import { parseRepo } from '../domain/reference.ts';

// The kinds of value that keys hold. Each message finishes a sentence that starts with the key's name.

export const flag = z.boolean('must be true or false, without quotes');

export const text = z.string('must be text in quotes').trim().min(1, 'must not be empty');

export const textList = z.array(z.string('must be text in quotes'), 'must be a list, such as ["a", "b"]');

export const port = z.int('must be a port number').min(1, 'must be 1 to 65535').max(65_535, 'must be 1 to 65535');

export const hostName = text
  .toLowerCase()
  .regex(
    /^[a-z0-9-]+(\.[a-z0-9-]+)+(:\d+)?$/,
    'must be a dotted host name without https://, such as "ghe.example.com"',
  );

/** A URL that a token is sent to, without its final slash. */
export const baseUrl = text.transform((value, context) => {
  const problem = findUrlProblem(value);
  if (problem === undefined) return new URL(value).href.replace(/\/+$/, '');
  context.addIssue(problem);
  return z.NEVER;
});

export function count(least: number): z.ZodInt {
  return z.int('must be a whole number, without quotes').min(least, `must be ${least} or more`);
}

export function oneOf<const T extends readonly string[]>(choices: T): z.ZodEnum<z.util.ToEnum<T[number]>> {
  return z.enum(choices, `must be one of ${choices.map((choice) => `"${choice}"`).join(', ')}`);
}

/** Milliseconds, from text with units or a number of seconds. */
export function duration(leastMs = 0): z.ZodType<number, string | number> {
  const expected = 'must be a duration, such as "30s", "5m" or "1h30m"';
  return z
    .union([z.string(), z.number()], expected)
    .transform((value) => parseDuration(String(value)))
    .pipe(z.number(expected).min(leastMs, `must be ${formatDuration(leastMs)} or more`));
}

export function table<T extends z.ZodRawShape>(shape: T): z.ZodObject<T> {
  return z.object(shape, 'must be a table');
}

export function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127(\.\d{1,3}){3}$/.test(hostname);
}

function findUrlProblem(value: string): string | undefined {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') return 'must be a URL that starts with https://';
  if (url.protocol === 'http:' && !isLoopback(url.hostname))
    return 'must use https://; plain HTTP is for loopback only';
  if (url.username || url.password) return 'must not hold a user name or password';
  if (url.search || url.hash) return 'must not have a query or a fragment';
  return undefined;
}

// Messages name these values, so a secret that was pasted in their place must get no further.
export const variableName = text.regex(
  /^(?!gh[pousr]_|github_pat_|[0-9a-f]{40}$)[A-Za-z_]\w*$/,
  'must be the name of an environment variable, such as "WORK_TOKEN"',
);

export const watchedRepo = text.refine(
  (entry) =>
    parseRepo(entry.replace(/\/\*$/, '/any')) !== undefined || /^[\w.-]+:\d+\/[\w-]+\/([\w.-]+|\*)$/.test(entry),
  'must be "owner/repo", "NAME:owner/repo" or "host/owner/repo"',
);

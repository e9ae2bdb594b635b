import { z } from 'zod';
import { findBranchProblem, findTemplateProblem } from '../domain/conventions/name-template.ts';
import { formatDuration, parseDuration } from '../domain/core/duration.ts';
import { parseRepo } from '../domain/core/reference.ts';

// The kinds of value that keys hold. Each message finishes a sentence that starts with the key's name.

export const flag = z.boolean('must be true or false, without quotes');

export const text = z.string('must be text in quotes').trim().min(1, 'must not be empty');

export const textList = listOf(z.string('must be text in quotes'));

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

/** Not trimmed, because a trailing space separates the prefix from the subject. */
export const commitPrefix = checked(z.string('must be text in quotes'), findTemplateProblem);

export const titleTemplate = checked(text, findTemplateProblem);

export const branchTemplate = checked(text, findBranchProblem);

export const pullLabel = text.max(50, 'must have 50 characters at most');

export const reviewer = text
  .overwrite((name) => name.replace(/^@/, ''))
  .regex(/^\w[\w.-]*(\[bot\]|\/[\w.-]+)?$/, 'must be one login, or a team as "org/team"');

/** A confidence threshold outside its range has no clear meaning, so the strictest one applies. */
export function toThreshold(value: number): number {
  return value >= 1 && value <= 10 ? value : 10;
}

export function listOf<T extends z.ZodType>(item: T): z.ZodArray<T> {
  return z.array(item, 'must be a list, such as ["a", "b"]');
}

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

function checked(schema: z.ZodString, findProblem: (value: string) => string | undefined): z.ZodString {
  return schema.superRefine((value, context) => {
    const problem = findProblem(value);
    if (problem !== undefined) context.addIssue(problem);
  });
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

// Rejects values that look like a token. Messages quote these names, and would show a secret pasted here by mistake.
export const variableName = text.regex(
  /^(?!gh[pousr]_|github_pat_|[0-9a-f]{40}$)[A-Za-z_]\w*$/,
  'must be the name of an environment variable, such as "WORK_TOKEN"',
);

export const watchedRepo = text.refine(
  (entry) =>
    parseRepo(entry.replace(/\/\*$/, '/any')) !== undefined || /^[\w.-]+:\d+\/[\w-]+\/([\w.-]+|\*)$/.test(entry),
  'must be "owner/repo", "NAME:owner/repo" or "host/owner/repo"',
);

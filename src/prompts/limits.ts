import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { Config } from '../config/schema.ts';
import {
  branchTemplate,
  commitPrefix,
  count,
  duration,
  flag,
  listOf,
  oneOf,
  pullLabel,
  reviewer,
  text,
  titleTemplate,
  toThreshold,
} from '../config/values.ts';
import { findPaths } from '../home/paths.ts';
import { expandHome } from '../sandbox/files.ts';

const list = listOf(text);
const SCORE = 'must be a number from 1 to 10';
/** From the loosest to the tightest. */
const SANDBOXES = ['off', 'auto', 'strict'] as const;

/** The `gru:` block of `WORKFLOW.md`. Its keys are those of `config.toml`, and `merge.enabled`. */
export const REPO_SETTINGS = {
  budget: group({
    issue_usd: z.number('must be a number, without quotes or a $').positive('must be above 0'),
    issue_tokens: count(1),
    issue_time: duration(1000),
    issue_commits: count(1),
    issue_ci_runs: count(1),
  }),
  ci: group({ max_fix_attempts: count(0), max_reruns: count(0), required: list }),
  daemon: group({ max_retry_attempts: count(0) }),
  feedback: group({ max_bot_rounds: count(0) }),
  review: group({ rounds: count(0).max(5, 'must be 5 or less') }),
  merge: group({
    enabled: flag,
    auto: flag,
    without_ci: flag,
    confidence_threshold: z.number(SCORE).transform(toThreshold),
    hold_labels: list,
    protected_paths: list,
  }),
  agent: group({ sandbox: oneOf(SANDBOXES) }),
  sandbox: group({ hide: list, writable: list, domains: list }),
  git: group({ commit_prefix: quoted(commitPrefix), branch: quoted(branchTemplate), sign_off: flag }),
  pr: group({ title: quoted(titleTemplate), labels: listOf(pullLabel), reviewers: listOf(reviewer) }),
};

export type RepoSettings = z.output<z.ZodObject<typeof REPO_SETTINGS>>;

/**
 * Applies a repository's settings to `config`, which is the result of `configFor`. Each limit takes the stricter of the
 * operator's and the repository's value. For conventions the repository knows best, so its values override the
 * operator's top level, and only a `[repos]` entry overrides them.
 */
export function tighten(config: Config, limits: RepoSettings): Config {
  const { required = [], ...ciCaps } = limits.ci ?? {};
  const { merge = {}, sandbox = {}, pr = {} } = limits;
  const entry = config.scope?.overrides;
  const level = Math.max(SANDBOXES.indexOf(config.agent.sandbox), SANDBOXES.indexOf(limits.agent?.sandbox ?? 'off'));
  return {
    ...config,
    budget: lower(config.budget, limits.budget),
    ci: { ...lower(config.ci, ciCaps), required: [...new Set([...config.ci.required, ...required])] },
    ...(config.ci.required.length === 0 && required.length > 0 && { othersMustPass: true }),
    daemon: lower(config.daemon, limits.daemon),
    feedback: lower(config.feedback, limits.feedback),
    review: { ...config.review, rounds: Math.max(config.review.rounds, limits.review?.rounds ?? 0) },
    merge: {
      ...config.merge,
      auto: config.merge.auto && merge.auto !== false && merge.enabled !== false,
      without_ci: config.merge.without_ci && merge.without_ci !== false,
      confidence_threshold: Math.max(config.merge.confidence_threshold, merge.confidence_threshold ?? 0),
      hold_labels: union(config.merge.hold_labels, merge.hold_labels),
      protected_paths: [...config.merge.protected_paths, ...(merge.protected_paths ?? [])],
    },
    agent: Object.assign({}, config.agent, { sandbox: SANDBOXES[level] }),
    sandbox: {
      ...config.sandbox,
      hide: [...config.sandbox.hide, ...(sandbox.hide ?? [])],
      show: config.sandbox.show.filter((path) => !sandbox.hide?.some((hidden) => covers(hidden, path))),
      writable: config.sandbox.writable.filter((path) => sandbox.writable?.includes(path) ?? true),
      domains: config.sandbox.domains.filter((host) => sandbox.domains?.includes(host) ?? true),
    },
    git: {
      commit_prefix: entry?.git.commit_prefix ?? limits.git?.commit_prefix ?? config.git.commit_prefix,
      branch: entry?.git.branch ?? limits.git?.branch ?? config.git.branch,
      sign_off: entry?.git.sign_off ?? limits.git?.sign_off ?? config.git.sign_off,
    },
    pr: {
      ...config.pr,
      title: entry?.pr.title ?? pr.title ?? config.pr.title,
      labels: union(config.pr.labels, pr.labels),
      reviewers: union(config.pr.reviewers, pr.reviewers),
    },
  };
}

function group<T extends z.ZodRawShape>(shape: T): z.ZodOptional<z.ZodObject<{ [K in keyof T]: z.ZodOptional<T[K]> }>> {
  return z.object(shape, 'must hold keys with values, indented below it').partial().optional();
}

/** Without quotes, YAML reads a template as a mapping or a list. */
function quoted(template: z.ZodString): z.ZodPipe<z.ZodString, z.ZodString> {
  return z.string('must be text; YAML needs quotes around a value that starts with {{ or [').pipe(template);
}

/** GitHub ignores letter case in labels and logins. */
function union(own: string[], added: string[] = []): string[] {
  const all = [...own, ...added];
  return all.filter((name, index) => all.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === index);
}

/** Whether `path` is within `folder`. Each may be absolute, start with `~`, or be relative to the Gru home. */
function covers(folder: string, path: string): boolean {
  const toAbsolute = (written: string): string =>
    join(resolve(findPaths(process.env).home, expandHome(written, homedir())), '/');
  return toAbsolute(path).startsWith(toAbsolute(folder));
}

/** Takes the lower value of each cap. An unset cap counts as unlimited. */
function lower<K extends string, T extends Partial<Record<K, number>>>(own: T, asked?: Partial<Record<K, number>>): T {
  const keys = Object.keys(asked ?? {}) as K[];
  const lowered = keys.filter((key) => (asked?.[key] ?? Infinity) < (own[key] ?? Infinity));
  return { ...own, ...Object.fromEntries(lowered.map((key) => [key, asked?.[key]])) };
}

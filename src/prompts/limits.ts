import { z } from 'zod';
import type { Config } from '../config/schema.ts';
import { count, duration, flag, oneOf, text } from '../config/values.ts';

const list = z.array(text, 'must be a list, such as ["a", "b"]');
const SCORE = 'must be a number from 1 to 10';
/** From the loosest to the tightest. */
const SANDBOXES = ['off', 'auto', 'strict'] as const;

/** The `gru:` block of `WORKFLOW.md`. Its keys are those of `config.toml`, and `merge.enabled`. */
export const LIMITS = {
  budget: group({
    issue_usd: z.number('must be a number, without quotes or a $').positive('must be above 0'),
    issue_tokens: count(1),
    issue_time: duration(1000),
    issue_commits: count(1),
    issue_ci_runs: count(1),
  }),
  ci: group({ max_fix_attempts: count(0), max_reruns: count(0) }),
  daemon: group({ max_retry_attempts: count(0) }),
  feedback: group({ max_bot_rounds: count(0) }),
  review: group({ rounds: count(0).max(5, 'must be 5 or less') }),
  merge: group({
    enabled: flag,
    auto: flag,
    without_ci: flag,
    confidence_threshold: z.number(SCORE).min(1, SCORE).max(10, SCORE),
    protected_paths: list,
  }),
  agent: group({ sandbox: oneOf(SANDBOXES) }),
  sandbox: group({ hide: list, writable: list, domains: list }),
};

export type Limits = z.output<z.ZodObject<typeof LIMITS>>;

/** For each setting, the stricter of the operator's and the repository's. */
export function tighten(config: Config, limits: Limits): Config {
  const { merge = {}, sandbox = {} } = limits;
  const level = Math.max(SANDBOXES.indexOf(config.agent.sandbox), SANDBOXES.indexOf(limits.agent?.sandbox ?? 'off'));
  return {
    ...config,
    budget: lower(config.budget, limits.budget),
    ci: lower(config.ci, limits.ci),
    daemon: lower(config.daemon, limits.daemon),
    feedback: lower(config.feedback, limits.feedback),
    review: { ...config.review, rounds: Math.max(config.review.rounds, limits.review?.rounds ?? 0) },
    merge: {
      ...config.merge,
      auto: config.merge.auto && merge.auto !== false && merge.enabled !== false,
      without_ci: config.merge.without_ci && merge.without_ci !== false,
      confidence_threshold: Math.max(config.merge.confidence_threshold, merge.confidence_threshold ?? 0),
      protected_paths: [...config.merge.protected_paths, ...(merge.protected_paths ?? [])],
    },
    agent: Object.assign({}, config.agent, { sandbox: SANDBOXES[level] }),
    sandbox: {
      ...config.sandbox,
      hide: [...config.sandbox.hide, ...(sandbox.hide ?? [])],
      writable: config.sandbox.writable.filter((path) => sandbox.writable?.includes(path) ?? true),
      domains: config.sandbox.domains.filter((host) => sandbox.domains?.includes(host) ?? true),
    },
  };
}

/** The dotted keys of a `gru:` block that are no setting. */
export function unknownLimits(block: unknown): string[] {
  const groups = new Map(Object.entries(LIMITS).map(([name, each]) => [name, Object.keys(each.unwrap().shape)]));
  return Object.entries(block ?? {}).flatMap(([name, keys]) => {
    const known = groups.get(name);
    if (!known) return [`gru.${name}`];
    return Object.keys(keys ?? {}).flatMap((key) => (known.includes(key) ? [] : `gru.${name}.${key}`));
  });
}

function group<T extends z.ZodRawShape>(shape: T): z.ZodOptional<z.ZodObject<{ [K in keyof T]: z.ZodOptional<T[K]> }>> {
  return z.object(shape, 'must hold keys with values, indented below it').partial().optional();
}

/** A cap that is not set is no cap. */
function lower<K extends string, T extends Partial<Record<K, number>>>(own: T, asked?: Partial<Record<K, number>>): T {
  const keys = Object.keys(asked ?? {}) as K[];
  const lowered = keys.filter((key) => (asked?.[key] ?? Infinity) < (own[key] ?? Infinity));
  return { ...own, ...Object.fromEntries(lowered.map((key) => [key, asked?.[key]])) };
}

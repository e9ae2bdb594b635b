import { z } from 'zod';
import { adopt, plan } from './extras-schema.ts';
import {
  agent,
  agentTable,
  budget,
  ci,
  feedback,
  git,
  merge,
  pr,
  review,
  sandbox,
  tasks,
  trust,
} from './minion-schema.ts';
import { table } from './values.ts';

/** Only the keys that a `[repos]` entry sets, with no defaults. Every table is present, but may be empty. */
export interface Overrides {
  git: z.output<typeof git>;
  pr: Partial<z.output<typeof pr>>;
  [table: string]: Record<string, unknown>;
}

/** `[repos]`. The names of its entries are checked once the hosts are known. */
export function repoTables(daemon: z.ZodRawShape): z.ZodRecord<z.ZodString, z.ZodType<Overrides>> {
  const entry = table({
    daemon: sparse(daemon, 'max_retry_').prefault({}),
    agent: sparse(agent.shape).catchall(agentTable).prefault({}),
    tasks: tasks.prefault({}),
    sandbox: sparse(sandbox.shape).prefault({}),
    budget: sparse(budget.shape, 'issue_').prefault({}),
    git: git.prefault({}),
    review: sparse(review.shape).prefault({}),
    pr: sparse(pr.shape).prefault({}),
    ci: sparse(ci.shape).prefault({}),
    feedback: sparse(feedback.shape).prefault({}),
    merge: sparse(merge.shape).prefault({}),
    trust: sparse(trust.shape).prefault({}),
    plan: sparse(plan.shape).prefault({}),
    adopt: sparse(adopt.shape).prefault({}),
  });
  return z.record(z.string(), entry, 'must hold tables, such as [repos."owner/repo"]');
}

/** The keys that start with `prefix`, without their defaults, which would mask the top level's values. */
function sparse(shape: z.ZodRawShape, prefix = ''): z.ZodObject<Record<string, z.ZodOptional>> {
  const keys = Object.entries(shape).filter(([key]) => key.startsWith(prefix));
  const bare = (schema: z.core.$ZodType): z.core.$ZodType =>
    schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault ? schema.unwrap() : schema;
  return table(Object.fromEntries(keys.map(([key, schema]) => [key, z.optional(bare(schema))])));
}

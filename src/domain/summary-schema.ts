import { z } from 'zod';
import type { QueueView } from './schedule.ts';
import { STATES, type Summary } from './summary.ts';

/** Apart from summary.ts so that workflows, which only write summaries, do not load zod. */
export const summarySchema: z.ZodType<Summary> = z.object({
  id: z.string(),
  repo: z.string(),
  issue: z.number().nullable(),
  pr: z.number().nullable(),
  branch: z.string(),
  agent: z.string(),
  lab: z.string().nullable(),
  task: z.string(),
  state: z.enum(STATES),
  phase: z.string(),
  reason: z.string(),
  startedAt: z.string(),
  tokens: z.number(),
  costUsd: z.number().nullable(),
  workflowId: z.string(),
  seq: z.number(),
  base: z.string().optional(),
  result: z.string().optional(),
  title: z.string(),
  origin: z.object({ host: z.string(), owner: z.string(), name: z.string(), id: z.number() }),
  usage: z.object({
    input: z.number(),
    output: z.number(),
    costUsd: z.number().nullable(),
    partial: z.boolean().optional(),
  }),
});

export const queueViewSchema: z.ZodType<QueueView> = z.object({
  queued: z.array(z.object({ repo: z.string(), issue: z.number(), title: z.string(), reason: z.string() })),
  more: z.number(),
  problems: z.array(z.string()),
  labs: z.array(z.object({ name: z.string(), slots: z.number(), pickup: z.boolean(), until: z.number() })),
});

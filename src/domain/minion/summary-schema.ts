import { z } from 'zod';
import { usageSchema } from '../agent/events.ts';
import type { QueueView } from '../queue/schedule.ts';
import { STATES } from './status.ts';
import type { MinionRecord, Summary } from './summary.ts';

// These schemas are kept out of summary.ts so that workflows, which only write summaries, do not load zod.

export const recordSchema = z.object({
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
}) satisfies z.ZodType<MinionRecord>;

export const summarySchema = recordSchema.extend({
  seq: z.number(),
  base: z.string().optional(),
  workDir: z.string().optional(),
  result: z.string().optional(),
  title: z.string(),
  origin: z.object({ host: z.string(), owner: z.string(), name: z.string(), id: z.number() }),
  usage: usageSchema,
  ask: z.object({ turn: z.number(), needs: z.string(), quote: z.string().optional() }).optional(),
  gateOnly: z.boolean().optional(),
  plan: z.object({ version: z.number(), comment: z.number(), gist: z.string().optional() }).optional(),
  changedAt: z.number().optional(),
  openedAt: z.number().optional(),
}) satisfies z.ZodType<Summary>;

export const quotaSchema = z.object({
  host: z.string(),
  identity: z.string(),
  resource: z.string(),
  limit: z.number(),
  remaining: z.number(),
  resetAt: z.number(),
});

export const pausedAgentSchema = z.object({ agent: z.string(), reason: z.string(), until: z.number() });

export const queueViewSchema = z.object({
  queued: z.array(z.object({ repo: z.string(), issue: z.number(), title: z.string(), reason: z.string() })),
  more: z.number(),
  problems: z.array(z.string()),
  labs: z.array(
    z.object({
      name: z.string(),
      slots: z.number(),
      pickup: z.boolean(),
      until: z.number(),
      quotas: z.array(quotaSchema).optional(),
      paused: z.array(pausedAgentSchema).optional(),
    }),
  ),
}) satisfies z.ZodType<QueueView>;

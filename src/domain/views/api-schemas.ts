import { z } from 'zod';
import { loggedEvent, usageSchema } from '../agent/events.ts';
import { pausedAgentSchema, queueViewSchema, quotaSchema, recordSchema } from '../minion/summary-schema.ts';

// The responses of the HTTP APIs, which the Tower's page also reads. Each is a public contract: only ever add to it.

const link = z.string().nullable();

/** The public record of a Minion, with the details that the Tower shows. */
const cardSchema = recordSchema.extend({
  seq: z.number().describe('Counts the changes of its status.'),
  title: z.string(),
  usage: usageSchema,
  needs: z.string().nullable().describe('While it is blocked: what a person can do.'),
  question: z.string().nullable().describe('While it is blocked: the agent’s own words.'),
  plan: z
    .object({ version: z.number(), gist: z.string().nullable(), url: link })
    .nullable()
    .describe('`gist` is there until it is approved.'),
  changedAt: z.string(),
  openedAt: z.string().nullable().describe('When its pull request opened.'),
  links: z.object({ issue: link, pr: link, temporal: link }),
});

export const labViewSchema = queueViewSchema.omit({ labs: true }).extend({
  name: z.string().describe('The Lab that answers.'),
  version: z.string(),
  labs: z.array(
    z.object({
      name: z.string(),
      slots: z.number(),
      busy: z.number(),
      pickup: z.boolean(),
      quotas: z.array(quotaSchema),
      paused: z.array(pausedAgentSchema),
    }),
  ),
});

export const labEventSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('snapshot'), lab: labViewSchema, minions: z.array(cardSchema) }),
  z.object({ type: z.literal('lab'), lab: labViewSchema }),
  z.object({ type: z.literal('minion'), minion: cardSchema }),
]);

export const timelineSchema = z.array(
  z.object({ ts: z.string(), seq: z.number(), state: z.string(), phase: z.string(), reason: z.string() }),
);

export const logPageSchema = z.object({
  events: z.array(loggedEvent),
  before: z.number().nullable().describe('Ask with this for the page before. Null at the start of the log.'),
  cursor: z.string().describe('Of the last page: the `Last-Event-ID` to follow the events from.'),
  whole: z.boolean().describe('False for another Lab’s Minion, of which there is only the recent tail.'),
});

export const diffSchema = z.object({ diff: z.string().nullable().describe('Null if this Lab does not have it.') });

export const pullViewSchema = z.object({
  checks: z.array(z.object({ name: z.string(), state: z.string(), url: link })),
  feedback: z.array(
    z.object({ author: z.string(), body: z.string(), url: z.string(), place: link, answered: z.boolean() }),
  ),
});

export const startedSchema = recordSchema.extend({
  warnings: z.array(z.string()).describe("Open blockers, and other people's work on the issue."),
});

export const problemSchema = z.object({ error: z.string() });

export type Card = z.infer<typeof cardSchema>;
export type LabView = z.infer<typeof labViewSchema>;
export type LabEvent = z.infer<typeof labEventSchema>;
export type LogPage = z.infer<typeof logPageSchema>;
export type PullView = z.infer<typeof pullViewSchema>;

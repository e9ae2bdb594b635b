import { z } from 'zod';

export const usageSchema = z.object({
  input: z.number(),
  output: z.number(),
  costUsd: z.number().nullable(),
  partial: z.boolean().optional(),
});

/** The common event format into which each agent backend's output is converted. */
export const agentEvent = z.discriminatedUnion('type', [
  z.object({ type: z.literal('started'), task: z.string(), agent: z.string(), resumed: z.boolean() }),
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('thinking'), text: z.string() }),
  z.object({ type: z.literal('tool_use'), tool_name: z.string(), tool_use_id: z.string(), input_summary: z.string() }),
  z.object({ type: z.literal('tool_result'), tool_use_id: z.string(), content: z.string(), is_error: z.boolean() }),
  /** The total of the current run so far, so that a reader needs only the last one. */
  z.object({ type: z.literal('usage'), usage: usageSchema }),
  z.object({ type: z.literal('limit'), message: z.string(), until: z.number().optional() }),
  z.object({ type: z.literal('warning'), message: z.string() }),
  z.object({ type: z.literal('error'), message: z.string() }),
  z.object({ type: z.literal('finished'), task: z.string(), summary: z.string(), usage: usageSchema }),
]);

/** A Minion's status changed. `seq` counts its changes, so that a reader can merge the log with the memo. */
const statusEvent = z.object({
  type: z.literal('status'),
  seq: z.number(),
  state: z.string(),
  phase: z.string(),
  reason: z.string(),
});

/** A message from the operator to the agent. */
const messageEvent = z.object({ type: z.literal('message'), text: z.string() });

/** The progress of one of Gru's own slow steps, such as a first fetch. */
const progressEvent = z.object({ type: z.literal('progress'), text: z.string() });

/** One line of `events.jsonl`. */
export const loggedEvent = z.intersection(
  z.object({ ts: z.string() }),
  z.union([agentEvent, statusEvent, messageEvent, progressEvent]),
);

export type AgentEvent = z.infer<typeof agentEvent>;
export type StatusEvent = z.infer<typeof statusEvent>;
export type MinionEvent = AgentEvent | StatusEvent | z.infer<typeof messageEvent> | z.infer<typeof progressEvent>;
export type LoggedEvent = z.infer<typeof loggedEvent>;

import { z } from 'zod';
import type { AgentEvent } from './events.ts';
import type { Summary } from './summary.ts';
import { oneLine } from './text.ts';

/** What an agent's heartbeat carries, so that any front end can show it with nothing added to history. */
export const liveSchema = z.object({
  agent: z.string(),
  doing: z.string(),
  /** The Minion's total, this run included. */
  usage: z.object({
    input: z.number(),
    output: z.number(),
    costUsd: z.number().nullable(),
    partial: z.boolean().optional(),
  }),
});

export type Live = z.infer<typeof liveSchema>;

/** What the agent is doing after this event, if the event tells. */
export function doingAfter(event: AgentEvent): string | undefined {
  switch (event.type) {
    case 'started':
    case 'thinking':
    case 'tool_result':
      return 'thinking';
    case 'tool_use':
      return `using ${oneLine(event.tool_name, 40)}`;
    case 'text':
      return 'responding';
    case 'warning':
      return 'silent';
    default:
      return undefined;
  }
}

export function withLive(summary: Summary, live: Live | undefined): Summary {
  if (!live || summary.state !== 'running') return summary;
  const { agent, doing, usage } = live;
  const reason = `${summary.reason} (${summary.reason.endsWith(` ${agent}`) ? '' : `${agent} is `}${doing})`;
  return { ...summary, reason, usage, tokens: usage.input + usage.output, costUsd: usage.costUsd };
}

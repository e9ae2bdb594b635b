import { z } from 'zod';
import type { Summary } from '../minion/summary.ts';
import { clip, oneLine } from '../text/format.ts';
import { mapStrings } from '../text/map-strings.ts';
import { type AgentEvent, loggedEvent, usageSchema } from './events.ts';

/** The details of an agent run's heartbeat. Any front end can show them, and they add nothing to history. */
export const heartbeatSchema = z.object({
  agent: z.string(),
  doing: z.string(),
  /** The Minion's total, this run included. */
  usage: usageSchema,
  /** The latest events, for readers without access to this Lab's log. `n` always increases, also between runs. */
  tail: z.array(z.object({ n: z.number(), event: loggedEvent })).default([]),
});

export type AgentHeartbeat = z.infer<typeof heartbeatSchema>;

const TAIL_EVENTS = 20;
const TAIL_TEXT = 300;

export function tailAfter(tail: AgentHeartbeat['tail'], event: AgentEvent, now: number): AgentHeartbeat['tail'] {
  if (event.type === 'usage') return tail;
  const n = Math.max((tail.at(-1)?.n ?? 0) + 1, now * 1000);
  const short = { ts: new Date(now).toISOString(), ...mapStrings(event, (text) => clip(text, TAIL_TEXT)) };
  return [...tail.slice(1 - TAIL_EVENTS), { n, event: short }];
}

/** What the agent is doing after this event, or undefined if the event does not say. */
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

export function withHeartbeat(summary: Summary, heartbeat: AgentHeartbeat | undefined): Summary {
  if (!heartbeat || summary.state !== 'running') return summary;
  const { agent, doing, usage } = heartbeat;
  const reason = `${summary.reason} (${summary.reason.endsWith(` ${agent}`) ? '' : `${agent} is `}${doing})`;
  return { ...summary, reason, usage, tokens: usage.input + usage.output, costUsd: usage.costUsd };
}

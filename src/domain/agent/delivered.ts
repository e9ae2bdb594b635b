import type { Memory } from '../pull/memory.ts';
import type { DeliveredInput, Job } from './jobs.ts';
import type { AgentTask, Report } from './reports.ts';

/** Records which issue comments an agent was given, and a hold that it reports for something other than feedback. */
export function afterRun(
  memory: Memory,
  job: Job,
  { heard, report }: { heard: DeliveredInput; report?: Report<AgentTask> },
  now: number,
): Memory {
  const briefed = {
    ...memory,
    briefedUpTo: Math.max(memory.briefedUpTo, heard.briefedUpTo),
    briefedAt: heard.briefedAt === undefined ? memory.briefedAt : Math.max(memory.briefedAt ?? 0, heard.briefedAt),
  };
  if (!report || !('hold' in report) || !report.hold) return briefed;
  // A hold that comes from feedback is recorded in the reply to it. In any later run, the agent may only be repeating a
  // request that it remembers and that has been lifted since.
  const fromOperator = heard.messages.length > 0;
  return fromOperator || job.task === 'implement' ? { ...briefed, reportedHold: { at: now, fromOperator } } : briefed;
}

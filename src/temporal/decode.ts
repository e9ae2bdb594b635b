import {
  defaultPayloadConverter,
  type WorkflowExecutionDescription,
  type WorkflowExecutionInfo,
  type WorkflowHandle,
} from '@temporalio/client';
import { type AgentHeartbeat, heartbeatSchema } from '../domain/agent/heartbeat.ts';
import { hasEnded, MEMO_KEY, type Summary } from '../domain/minion/summary.ts';
import { summarySchema } from '../domain/minion/summary-schema.ts';
import type { StatusChange } from '../domain/views/timeline.ts';

// Decodes a Minion's status from Temporal's memos, heartbeats and history.

/** A workflow that was ended from outside could not update its memo, so its state comes from Temporal's status. */
export function summaryOf({ memo, status }: Pick<WorkflowExecutionInfo, 'memo' | 'status'>): Summary | undefined {
  const summary = summarySchema.safeParse(memo?.[MEMO_KEY]).data;
  if (!summary || hasEnded(summary.state) || status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW')
    return summary;
  const state = status.name === 'TERMINATED' ? 'abandoned' : 'failed';
  return { ...summary, seq: summary.seq + 1, state, reason: `Its workflow ended as ${status.name.toLowerCase()}` };
}

export function heartbeatOf({ raw }: WorkflowExecutionDescription): AgentHeartbeat | undefined {
  const payloads = (raw.pendingActivities ?? []).flatMap(
    ({ heartbeatDetails }) => heartbeatDetails?.payloads?.[0] ?? [],
  );
  return payloads
    .map((payload) => heartbeatSchema.safeParse(defaultPayloadConverter.fromPayload(payload)).data)
    .find(Boolean);
}

/** Every change of status is a change of the memo, which history records with its time. */
export function statusChangesOf(
  { events }: Awaited<ReturnType<WorkflowHandle['fetchHistory']>>,
  id: string,
): StatusChange[] {
  return (events ?? []).flatMap(({ eventTime, workflowPropertiesModifiedEventAttributes: change }) => {
    const payload = change?.upsertedMemo?.fields?.[MEMO_KEY];
    const summary = payload && summarySchema.safeParse(defaultPayloadConverter.fromPayload(payload)).data;
    if (summary?.id !== id) return [];
    const { seq, state, phase, reason } = summary;
    const at = Number(eventTime?.seconds) * 1000 + Math.floor((eventTime?.nanos ?? 0) / 1e6);
    return { ts: new Date(at).toISOString(), seq, state, phase, reason };
  });
}

import type { AgentEvent } from '../../domain/agent/events.ts';
import type { AgentTask } from '../../domain/agent/reports.ts';
import { addUsage } from '../../domain/budget/usage.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { clip, oneLine } from '../../domain/text/format.ts';
import type { Observation } from '../backends/backend.ts';
import { countTokens, type MeterReading, reconcileCost, reconcileTotals } from '../backends/usage-meter.ts';
import { appendEvents, eventsFile } from '../store/event-log.ts';
import type { RunRecord } from '../store/run-store.ts';
import type { AgentRequest } from '../types.ts';

/** All agent output goes through the recorder, which redacts it, limits its size, logs it and passes it on. */
export interface Recorder {
  emit(event: AgentEvent): void;
  observe(observations: Observation[]): void;
  lastMessage(): string;
}

const MAX_TEXT = 8000;
/** Text is redacted before it is truncated, or half a secret could remain. This limits how much text is redacted. */
const MAX_REDACTED = 64_000;
/** The limit on one attempt's logged output, so that an agent stuck in a printing loop cannot fill the disk. */
const MAX_LOGGED = 32 * 1024 * 1024;
const MESSAGES_KEPT = 5;
const MAX_KEPT_TEXT = 1500;
const LINE_OVERHEAD = 60;
const LOG_FULL = 'The agent has printed more than 32 MB. It goes on, but the rest of its output is not logged.';

export function createRecorder(request: AgentRequest<AgentTask>, record: RunRecord, secrets: () => string[]): Recorder {
  const file = eventsFile(request.dir);
  const { conversation, progress } = record;
  let logged = 0;
  let lastMessage = '';

  function publish(events: AgentEvent[]): void {
    if (events.length === 0) return;
    const known = secrets();
    const safe = events.map((event) => makeSafe(event, known));
    appendEvents(file, safe);
    const texts = safe.filter((event) => event.type === 'text').slice(-MESSAGES_KEPT);
    conversation.said = [...conversation.said, ...texts.map(({ text }) => clip(text, MAX_KEPT_TEXT))].slice(
      -MESSAGES_KEPT,
    );
    for (const event of safe) request.onEvent(event);
  }

  function recordUsage({ meter, added }: MeterReading): AgentEvent[] {
    conversation.meter = meter;
    progress.usage = addUsage(progress.usage, added);
    progress.unpriced = added.costUsd === null && (progress.unpriced || added.input + added.output > 0);
    record.save();
    return [{ type: 'usage', usage: progress.usage }];
  }

  function eventsOf(observation: Observation): AgentEvent[] {
    if (observation.type === 'conversation') {
      conversation.id = observation.id;
      record.save();
      return [];
    }
    if (observation.type === 'tokens') return recordUsage(countTokens(conversation.meter, observation));
    if (observation.type === 'totals') return recordUsage(reconcileTotals(conversation.meter, observation.usage));
    if (observation.type === 'cost') return recordUsage(reconcileCost(conversation.meter, observation.usd));
    if (observation.type === 'tool_use') progress.unpriced = true;
    if (observation.type === 'text') lastMessage = observation.text;
    if (logged > MAX_LOGGED) return [];
    logged += LINE_OVERHEAD + Math.min(MAX_TEXT, JSON.stringify(observation).length);
    return logged > MAX_LOGGED ? [{ type: 'error', message: LOG_FULL }] : [observation];
  }

  return {
    emit: (event) => publish([event]),
    observe: (observations) => publish(observations.flatMap(eventsOf)),
    lastMessage: () => clip(redact(lastMessage.slice(0, MAX_REDACTED), secrets()), MAX_TEXT),
  };
}

function makeSafe(event: AgentEvent, secrets: string[]): AgentEvent {
  const fields = Object.entries(event).map(([key, value]) => {
    if (typeof value !== 'string' || key === 'type') return [key, value];
    const text = redact(value.slice(0, MAX_REDACTED), secrets);
    return [key, key === 'input_summary' ? oneLine(text, 300) : clip(text, MAX_TEXT)];
  });
  return Object.fromEntries(fields) as AgentEvent;
}

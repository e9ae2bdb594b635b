import { join } from 'node:path';
import { z } from 'zod';
import { usageSchema } from '../../domain/agent/events.ts';
import { type AgentTask, REPORTS } from '../../domain/agent/reports.ts';
import { NO_USAGE } from '../../domain/budget/usage.ts';
import { readJson, writeJson } from '../../os/files.ts';
import { meterSchema, NEW_METER } from '../backends/usage-meter.ts';
import type { AgentOutcome, AgentRequest } from '../types.ts';

const progressSchema = z.object({
  usage: usageSchema,
  workedMs: z.number(),
  begun: z.boolean(),
  askedAgain: z.boolean(),
  /** How many times the agent was ended for being silent. */
  silences: z.number().default(0),
  /** Work has been done since the agent last stated a cost. */
  unpriced: z.boolean().default(false),
});

/**
 * A conversation and the progress of its runs share a file, so that a crash cannot record usage in only one of them.
 */
const conversationSchema = z.object({
  agent: z.string(),
  id: z.string().optional(),
  meter: meterSchema,
  /** The agent of an earlier conversation. It is set while this conversation still needs a summary of that work. */
  inheritsFrom: z.string().optional(),
  /** The last few messages, redacted. */
  said: z.array(z.string()).default([]),
  runs: z.record(z.string(), progressSchema),
});

/** The state that a later attempt needs from this one. Change it in place, then call `save`. */
export interface RunRecord {
  conversation: z.infer<typeof conversationSchema>;
  progress: z.infer<typeof progressSchema>;
  /** Writes in the background; `saved` reports a failure. */
  save(): void;
  saved(): Promise<void>;
  /** Restores the conversation to the previous agent. Call this when the new agent could not start. */
  restorePreviousAgent(): void;
}

/** The conversation shared by all runs that change the code. */
export const MAIN_CONVERSATION = 'main';

export function runDirOf({ dir, run }: Pick<AgentRequest<AgentTask>, 'dir' | 'run'>): string {
  return join(dir, 'runs', encodeURIComponent(run));
}

export async function readOutcome<T extends AgentTask>(request: AgentRequest<T>): Promise<AgentOutcome<T> | undefined> {
  const schema = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('reported'), usage: usageSchema, report: REPORTS[request.task as AgentTask] }),
    z.object({ kind: z.literal('failed'), usage: usageSchema, reason: z.string(), lastMessage: z.string() }),
    z.object({ kind: z.literal('timed-out'), usage: usageSchema, lastMessage: z.string() }),
  ]);
  return (await readJson(outcomeFile(request), schema)) as AgentOutcome<T> | undefined;
}

/** The summary from an earlier run's report, if it gave one. */
export async function readSummary(dir: string, run: string): Promise<string | undefined> {
  const schema = z.object({ report: z.object({ summary: z.string().optional() }).optional() });
  return (await readJson(outcomeFile({ dir, run }), schema))?.report?.summary;
}

export function writeOutcome<T extends AgentTask>(request: AgentRequest<T>, outcome: AgentOutcome<T>): Promise<void> {
  return writeJson(outcomeFile(request), outcome);
}

/** The agent that owns a conversation, and the conversation's ID if it has one yet. */
export function readConversation(dir: string, name: string): Promise<{ agent: string; id?: string } | undefined> {
  return readJson(conversationFile(dir, name), conversationSchema);
}

export async function openRunRecord(request: AgentRequest<AgentTask>): Promise<RunRecord> {
  const file = conversationFile(request.dir, request.conversation);
  const stored = await readJson(file, conversationSchema);
  const agent = request.agent.name;
  const conversation = stored?.agent === agent ? stored : newConversation(agent, request.run, stored);
  const progress = conversation.runs[request.run] ?? {
    usage: NO_USAGE,
    workedMs: 0,
    begun: false,
    askedAgain: false,
    silences: 0,
    unpriced: false,
  };
  conversation.runs[request.run] = progress;

  let writing = Promise.resolve();
  let queued = false;
  let toSave = conversation;
  const write = (): Promise<void> => {
    queued = false;
    return writeJson(file, toSave);
  };
  return {
    conversation,
    progress,
    save() {
      if (queued) return;
      queued = true;
      writing = writing.then(write, write);
      writing.catch(() => {});
    },
    saved: () => writing,
    restorePreviousAgent() {
      toSave = stored ?? conversation;
    },
  };
}

/** Starts a new conversation record, because one agent cannot resume another's conversation or price its work. */
function newConversation(
  agent: string,
  run: string,
  stored: RunRecord['conversation'] | undefined,
): RunRecord['conversation'] {
  const runs = { ...stored?.runs };
  const inheritsFrom = Object.values(runs).some(({ begun }) => begun) ? stored?.agent : undefined;
  const unfinished = runs[run];
  if (unfinished) {
    const usage = unfinished.unpriced ? { ...unfinished.usage, partial: true } : unfinished.usage;
    runs[run] = { ...unfinished, usage, unpriced: false, askedAgain: false, silences: 0 };
  }
  return { agent, meter: NEW_METER, inheritsFrom, said: stored?.said ?? [], runs };
}

/** The outcome is stored outside the run's folder, because the agent can write to that folder. */
function outcomeFile({ dir, run }: Pick<AgentRequest<AgentTask>, 'dir' | 'run'>): string {
  return join(dir, 'outcomes', `${encodeURIComponent(run)}.json`);
}

function conversationFile(dir: string, name: string): string {
  return join(dir, 'conversations', `${encodeURIComponent(name)}.json`);
}

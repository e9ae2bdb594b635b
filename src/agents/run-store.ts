import { join } from 'node:path';
import { z } from 'zod';
import { REPORTS, type Task } from '../domain/reports.ts';
import { NO_USAGE } from '../domain/usage.ts';
import { readJson, writeJson } from '../os/files.ts';
import { meterSchema, NEW_METER, usageSchema } from './meter.ts';
import type { AgentOutcome, AgentRequest } from './types.ts';

const progressSchema = z.object({
  usage: usageSchema,
  workedMs: z.number(),
  begun: z.boolean(),
  askedAgain: z.boolean(),
});

/** A conversation and the progress of its runs share a file, so that a kill cannot book usage in only one of them. */
const conversationSchema = z.object({
  agent: z.string(),
  id: z.string().optional(),
  meter: meterSchema,
  runs: z.record(z.string(), progressSchema),
});

/** What a later attempt needs to know of this one. Change it in place, then `save`. */
export interface Ledger {
  conversation: z.infer<typeof conversationSchema>;
  progress: z.infer<typeof progressSchema>;
  /** Writes in the background; `saved` reports a failure. */
  save(): void;
  saved(): Promise<void>;
}

export function runDirOf({ dir, run }: AgentRequest<Task>): string {
  return join(dir, 'runs', encodeURIComponent(run));
}

export async function readOutcome<T extends Task>(request: AgentRequest<T>): Promise<AgentOutcome<T> | undefined> {
  const schema = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('reported'), usage: usageSchema, report: REPORTS[request.task as Task] }),
    z.object({ kind: z.literal('failed'), usage: usageSchema, reason: z.string(), lastMessage: z.string() }),
    z.object({ kind: z.literal('timed-out'), usage: usageSchema, lastMessage: z.string() }),
  ]);
  return (await readJson(outcomeFile(request), schema)) as AgentOutcome<T> | undefined;
}

export function writeOutcome<T extends Task>(request: AgentRequest<T>, outcome: AgentOutcome<T>): Promise<void> {
  return writeJson(outcomeFile(request), outcome);
}

export async function openLedger(request: AgentRequest<Task>): Promise<Ledger> {
  const file = join(request.dir, 'conversations', `${encodeURIComponent(request.conversation)}.json`);
  const stored = await readJson(file, conversationSchema);
  const agent = request.agent.name;
  // One agent cannot resume another's conversation.
  const conversation = stored?.agent === agent ? stored : { agent, meter: NEW_METER, runs: stored?.runs ?? {} };
  const progress = conversation.runs[request.run] ?? { usage: NO_USAGE, workedMs: 0, begun: false, askedAgain: false };
  conversation.runs[request.run] = progress;

  let writing = Promise.resolve();
  let queued = false;
  const write = (): Promise<void> => {
    queued = false;
    return writeJson(file, conversation);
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
  };
}

function outcomeFile(request: AgentRequest<Task>): string {
  return join(runDirOf(request), 'outcome.json');
}

import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { eventsFile } from '../agents/store/event-reader.ts';
import { workDirOf } from '../domain/minion/ids.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { summarySchema } from '../domain/minion/summary-schema.ts';
import { exists, readJson, writeJson } from '../os/files.ts';
import { ensureLabName } from './lab-name.ts';
import type { Paths } from './paths.ts';

// The files that the Gru home keeps for each Minion.

const SUMMARY_FILE = 'minion.json';

/** The log is beside the worktree until the merge, and in the archive after it. */
export async function findEventsFile(paths: Paths, minion: Summary): Promise<string> {
  const archived = eventsFile(paths.archive(minion.id));
  return (await exists(archived)) ? archived : eventsFile(paths.minion(minion.origin, workDirOf(minion)));
}

/** Whether its worktree and its log are on another Lab's disk. */
export async function isElsewhere(paths: Paths, { lab }: Summary): Promise<boolean> {
  return lab !== null && lab !== (await ensureLabName(paths));
}

export function checkoutOf(paths: Paths, minion: Summary): string {
  return join(paths.minion(minion.origin, workDirOf(minion)), 'checkout');
}

export function archiveSummary(paths: Paths, summary: Summary): Promise<void> {
  return writeJson(join(paths.archive(summary.id), SUMMARY_FILE), summary);
}

/** The Minions that ended in this home. Temporal deletes them after its retention period. */
export async function readArchive(paths: Paths): Promise<Summary[]> {
  const ids = await readdir(dirname(paths.archive('M000'))).catch(() => []);
  const summaries: Summary[] = [];
  for (const id of ids) {
    const summary = await readJson(join(paths.archive(id), SUMMARY_FILE), summarySchema).catch(() => undefined);
    if (summary) summaries.push(summary);
  }
  return summaries;
}

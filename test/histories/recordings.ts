import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { WorkflowHandle } from '@temporalio/client';
import { historyFromJSON, historyToJSON } from '@temporalio/common/proto-utils';

/** Holds a folder for each release, with what that release stored. */
export const RECORDINGS = fileURLToPath(new URL('.', import.meta.url));

/** These name the machine that it was recorded on, and replay reads neither. */
const PERSONAL = ['identity', 'lastWorkerIdentity', 'stackTrace'];

export async function saveHistory(file: string, handle: WorkflowHandle) {
  const history = JSON.parse(historyToJSON(await handle.fetchHistory()), (key, value) =>
    PERSONAL.includes(key) ? undefined : value,
  );
  await save(file, { workflowId: handle.workflowId, history });
}

export async function loadHistory(file: string) {
  const { workflowId, history } = await load(file);
  return { workflowId: workflowId as string, history: historyFromJSON(history) };
}

export async function save(file: string, value: unknown) {
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, gzipSync(JSON.stringify(value), { level: 9 }));
}

export async function load(...path: string[]) {
  return JSON.parse(gunzipSync(await readFile(join(...path))).toString());
}

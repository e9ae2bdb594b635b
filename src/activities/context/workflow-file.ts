import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { post } from '../../domain/posts/marker.ts';
import { tolerate } from '../../forge/github/http/errors.ts';
import type { RepoApi } from '../../forge/github/index.ts';
import { postOnce } from '../../forge/github/issues/comments.ts';
import type { Paths } from '../../home/paths.ts';
import { writeAtomic } from '../../os/files.ts';
import { NO_WORKFLOW_FILE, parseWorkflowFile, WORKFLOW_FILE, type WorkflowFile } from '../../prompts/workflow.ts';
import { type Base, copyOf, lastGood, readCopy } from '../../prompts/workflow-copy.ts';

/** What the base branch asks of Gru. */
export interface WorkflowFileInForce extends WorkflowFile {
  /** False if it is known to have no `.gru/`, which saves asking git. */
  mayHavePrompts: boolean;
  /** What is wrong with the file as it is now. */
  problem?: string;
  /** It is broken and this Lab knows no good version, so no agent may run and nothing may merge. */
  isUnknown?: boolean;
}

const TTL = 5000;
const HOUR = 3_600_000;
/** GitHub lists no more of a folder than this. */
const MAX_ENTRIES = 1000;
const listing = z.array(z.object({ name: z.string() }).transform(({ name }) => name));
const contents = z.union([z.object({ encoding: z.string().optional(), content: z.string().optional() }), listing]);

/** Through the API, since a step may run on a Lab that has no mirror. */
export async function readWorkflowFile(
  api: RepoApi,
  paths: Paths,
  at: Base,
  fresh: boolean,
): Promise<WorkflowFileInForce> {
  const copy = copyOf(paths, at);
  const read = (): Promise<WorkflowFileInForce> => readAndKeep(api, at.base, copy);
  try {
    return await (fresh ? read() : api.remember(`workflow of ${at.base}`, TTL, read));
  } catch (error) {
    // The step that tells a person of it has to get past this too.
    if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
    const fault = { problem: error.message, mayHavePrompts: true };
    const good = await lastGood(copy);
    if (good) return { ...good, ...fault };
    return { ...NO_WORKFLOW_FILE, limits: { merge: { enabled: false } }, isUnknown: true, ...fault };
  }
}

export function configWarningsOf({ problem, isUnknown, ignored }: WorkflowFileInForce): string[] {
  const meanwhile = isUnknown ? 'no agent runs and nothing merges' : 'its last good version applies';
  return [
    ...(problem ? [`${problem} Until then, ${meanwhile}.`] : []),
    ...(ignored.length > 0 ? [`${WORKFLOW_FILE}: Gru has no setting ${ignored.join(' or ')}, and ignores it.`] : []),
  ];
}

/** Says on the issue, once for each Minion, what is wrong with the file. */
export async function postConfigWarning(
  api: RepoApi,
  minion: Assignment,
  workflow: WorkflowFileInForce,
): Promise<void> {
  const complaints = configWarningsOf(workflow);
  await warnOnce(api, minion, `workflow-${digest(complaints.join('\n\n'))}`, complaints);
}

/** Posts on the issue what the Minion goes on in spite of. `what` tells one warning from another. */
export async function warnOnce(api: RepoApi, minion: Assignment, what: string, problems: string[]): Promise<void> {
  if (problems.length === 0 || !minion.claim) return;
  const warning = post(minion, what, `⚠️ ${problems.join('\n\n')}`);
  await api.remember(warning.key, HOUR, () => tolerate([403, 404, 410], postOnce(api, minion.issue, warning)));
}

async function readAndKeep(api: RepoApi, base: string, copy: string): Promise<WorkflowFileInForce> {
  const url = (path: string): string => `${api.root}/contents${path}${base && `?ref=${encodeURIComponent(base)}`}`;
  // A 404 costs quota every time, and a listing that has not changed costs none.
  const names = await tolerate([404], api.get(url(''), listing));
  if (!names) return { ...((await lastGood(copy)) ?? NO_WORKFLOW_FILE), mayHavePrompts: true };
  const mayHave = (name: string): boolean => names.includes(name) || names.length >= MAX_ENTRIES;
  const mayHavePrompts = mayHave('.gru');
  const file = mayHave(WORKFLOW_FILE) && (await tolerate([404], api.get(url(`/${WORKFLOW_FILE}`), contents)));
  if (!file || Array.isArray(file)) {
    await rm(copy, { force: true });
    return { ...NO_WORKFLOW_FILE, mayHavePrompts };
  }
  if (file.encoding !== 'base64')
    throw new GruError('refused', `${WORKFLOW_FILE} is too large, or is not a plain file. Replace it.`);
  const bytes = Buffer.from(file.content ?? '', 'base64');
  const workflow = parseWorkflowFile(bytes);
  if (!(await readCopy(copy))?.equals(bytes)) await writeAtomic(copy, bytes);
  return { ...workflow, mayHavePrompts };
}

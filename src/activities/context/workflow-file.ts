import { rm } from 'node:fs/promises';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { post } from '../../domain/posts/marker.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import { conversationOf } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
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

/** Through the API, since a step may run on a Lab that has no mirror. */
export async function syncWorkflowFile(
  forge: Forge,
  paths: Paths,
  at: Base,
  fresh: boolean,
): Promise<WorkflowFileInForce> {
  const copy = copyOf(paths, at);
  const read = (): Promise<WorkflowFileInForce> => fetchAndSaveCopy(forge, at.base, copy);
  try {
    return await (fresh ? read() : forge.cached(`workflow of ${at.base}`, TTL, read));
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
  forge: Forge,
  minion: Assignment,
  workflow: WorkflowFileInForce,
): Promise<void> {
  const complaints = configWarningsOf(workflow);
  await warnOnce(forge, minion, `workflow-${digest(complaints.join('\n\n'))}`, complaints);
}

/** Posts on the issue what the Minion goes on in spite of. `what` tells one warning from another. */
export async function warnOnce(forge: Forge, minion: Assignment, what: string, problems: string[]): Promise<void> {
  if (problems.length === 0 || !minion.claim) return;
  const warning = post(minion, what, `⚠️ ${problems.join('\n\n')}`);
  await forge.cached(warning.key, HOUR, () =>
    ignoreRefusal(['forbidden', 'missing'], conversationOf(forge, minion).postOnce(warning)),
  );
}

async function fetchAndSaveCopy(forge: Forge, base: string, copy: string): Promise<WorkflowFileInForce> {
  // The folder is listed first because a 404 costs quota every time, and an unchanged listing costs none.
  const root = await forge.repository.listRoot(base);
  if (!root) return { ...((await lastGood(copy)) ?? NO_WORKFLOW_FILE), mayHavePrompts: true };
  const mayHave = (name: string): boolean => root.names.includes(name) || !root.isComplete;
  const mayHavePrompts = mayHave('.gru');
  const bytes = mayHave(WORKFLOW_FILE) && (await forge.repository.readFile(base, WORKFLOW_FILE));
  if (!bytes) {
    await rm(copy, { force: true });
    return { ...NO_WORKFLOW_FILE, mayHavePrompts };
  }
  const workflow = parseWorkflowFile(bytes);
  if (!(await readCopy(copy))?.equals(bytes)) await writeAtomic(copy, bytes);
  return { ...workflow, mayHavePrompts };
}

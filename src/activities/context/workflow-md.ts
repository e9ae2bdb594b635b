import { rm } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { HOLD_NOTE } from '../../config/limit-names.ts';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { post } from '../../domain/posts/marker.ts';
import { conversationOf } from '../../forge/common/subject.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { Forge } from '../../forge/types.ts';
import type { Paths } from '../../home/paths.ts';
import { writeAtomic } from '../../os/files.ts';
import {
  NO_WORKFLOW_FILE,
  parseSettings,
  parseWorkflowFile,
  type WorkflowFile,
  warningsOf,
} from '../../prompts/workflow.ts';
import { type Base, copyOf, lastGood, readCopy } from '../../prompts/workflow-copy.ts';
import { readWorkflowSource } from '../../prompts/workflow-source.ts';

/** The `WORKFLOW.md` of the base branch that applies now. */
export interface WorkflowFileInForce extends WorkflowFile {
  /** False if the base branch is known to have no `.gru/` folder, which saves a git call. */
  mayHavePrompts: boolean;
  /** What is wrong with the file as it is now. */
  problem?: string;
  /** The file is invalid and this Lab has no earlier valid version, so no agent may run and nothing may merge. */
  isUnknown?: boolean;
}

const TTL = 5000;
const HOUR = 3_600_000;

/**
 * Fetches `WORKFLOW.md` from the base branch and saves a copy, which applies if the file later becomes invalid. It uses
 * the forge's API, because a step may run on a Lab that has no mirror.
 */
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
    return fallBack(error, copy);
  }
}

export function configWarningsOf({ problem, isUnknown, ignored, unclearLimits }: WorkflowFileInForce): string[] {
  if (!problem) return warningsOf({ unclearLimits, ignored });
  const meanwhile = isUnknown ? 'no agent runs and nothing merges' : 'its last good version applies';
  const hold = !isUnknown && unclearLimits.includes(problem) ? ` ${HOLD_NOTE}` : '';
  const others = unclearLimits.filter((text) => text !== problem);
  return [`${problem} For now, ${meanwhile}.${hold}`, ...warningsOf({ unclearLimits: others, ignored })];
}

/** Posts the file's problems on the issue, once for each Minion. */
export async function postConfigWarning(
  forge: Forge,
  minion: Assignment,
  workflow: WorkflowFileInForce,
): Promise<void> {
  const warnings = configWarningsOf(workflow);
  await warnOnce(forge, minion, `workflow-${digest(warnings.join('\n\n'))}`, warnings);
}

/** Posts problems that do not stop the Minion on its issue. Each `key` is posted only once. */
export async function warnOnce(forge: Forge, minion: Assignment, key: string, problems: string[]): Promise<void> {
  if (problems.length === 0 || !minion.claim) return;
  const warning = post(minion, key, `⚠️ ${problems.join('\n\n')}`);
  await forge.cached(warning.key, HOUR, () =>
    ignoreRefusal(['forbidden', 'missing'], conversationOf(forge, minion).postOnce(warning)),
  );
}

async function fetchAndSaveCopy(forge: Forge, base: string, copy: string): Promise<WorkflowFileInForce> {
  const source = await readWorkflowSource(forge, base);
  if (!source) return { ...((await lastGood(copy)) ?? NO_WORKFLOW_FILE), mayHavePrompts: true };
  const { bytes, misnamed, mayHavePrompts } = source;
  if (!bytes) {
    await rm(copy, { force: true });
    return { ...NO_WORKFLOW_FILE, unclearLimits: misnamed, mayHavePrompts };
  }
  let workflow: WorkflowFileInForce;
  try {
    workflow = { ...parseWorkflowFile(bytes), mayHavePrompts };
    if (!(await readCopy(copy))?.equals(bytes)) await writeAtomic(copy, bytes);
  } catch (error) {
    workflow = await fallBack(error, copy, bytes);
  }
  return { ...workflow, unclearLimits: [...workflow.unclearLimits, ...misnamed] };
}

/** Does not throw for an invalid file, because the step that reports the problem to a person also reads the file. */
async function fallBack(error: unknown, copy: string, rejected?: Buffer): Promise<WorkflowFileInForce> {
  if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
  const fault = { problem: error.message, unclearLimits: [error.message], mayHavePrompts: true };
  const good = await lastGood(copy);
  if (!good) return { ...NO_WORKFLOW_FILE, limits: { merge: { enabled: false } }, isUnknown: true, ...fault };
  return { ...good, ...fault, ...(rejected && ifSameLimits(rejected, good)) };
}

/** If only the prompt is invalid, the last good version may have every limit that the new one has. */
function ifSameLimits(rejected: Buffer, good: WorkflowFile): Pick<WorkflowFile, 'unclearLimits'> | undefined {
  try {
    const { limits, hooks, unclearLimits } = parseSettings(rejected);
    return isDeepStrictEqual([limits, hooks], [good.limits, good.hooks]) ? { unclearLimits } : undefined;
  } catch {
    return undefined;
  }
}

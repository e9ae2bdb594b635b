import { decodeText } from '../config/decode-text.ts';
import { GruError } from '../domain/core/errors.ts';
import type { Forge } from '../forge/types.ts';
import { WORKFLOW_FILE } from './workflow.ts';
import { findLimitsInText } from './written-settings.ts';

/** What the root of a branch holds for Gru. */
export interface WorkflowSource {
  /** The contents of `WORKFLOW.md`, if there is one. */
  bytes: Buffer | undefined;
  /** One sentence for each file that has limits but a name that Gru does not read, such as `workflow.md`. */
  misnamed: string[];
  /** False if the branch is known to have no `.gru/` folder. */
  mayHavePrompts: boolean;
}

const SIMILAR_NAME = /^workflows?(\.(md|markdown|ya?ml|txt)){1,2}$/i;

/** Undefined if the branch does not exist. */
export async function readWorkflowSource({ repository }: Forge, branch: string): Promise<WorkflowSource | undefined> {
  // List the folder first, because every 404 counts against the rate limit and an unchanged listing does not.
  const root = await repository.listRoot(branch);
  if (!root) return undefined;
  const mayHave = (name: string): boolean => root.names.includes(name) || !root.isComplete;
  const bytes = mayHave(WORKFLOW_FILE) ? await repository.readFile(branch, WORKFLOW_FILE) : undefined;
  const misnamed: string[] = [];
  for (const name of root.names.filter((each) => each !== WORKFLOW_FILE && SIMILAR_NAME.test(each))) {
    const [limit] = findLimitsInText(await textOf(repository.readFile(branch, name)));
    if (limit) misnamed.push(`${name}, line ${limit.line}: Gru reads limits only from a file named ${WORKFLOW_FILE}.`);
  }
  return { bytes, misnamed, mayHavePrompts: mayHave('.gru') };
}

/** A file with another name may belong to another tool, so it is no error if Gru cannot decode it. */
async function textOf(reading: Promise<Buffer | undefined>): Promise<string> {
  try {
    return decodeText((await reading) ?? new Uint8Array());
  } catch (error) {
    if (error instanceof GruError && error.kind === 'refused') return '';
    throw error;
  }
}

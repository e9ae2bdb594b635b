import { digest } from '../core/digest.ts';

/** The built-in chores that an agent does. Gru does the others itself. */
export const AGENT_CHORES: Record<string, { result: 'pr' | 'issues'; text: string }> = {
  docs: {
    result: 'pr',
    text: "Bring the repository's documentation in line with its code. Correct what is wrong or out of date, and add what a user needs and would not find. Change documentation only, keep its style, and do not reword what is right.",
  },
  improvements: {
    result: 'issues',
    text: 'Find what would most improve this code: bugs, risks, missing tests, and code that is dead or doubled. Check each against the code, and say where it is, why it matters and how to mend it. Matters of taste are not wanted.',
  },
};

export const BUILT_IN_CHORES = [...Object.keys(AGENT_CHORES), 'audit-labels', 'sync-labels', 'report-errors'];

export const CHORE_PREFIX = 'gru/chore/';

/** Outside `minion/` the name includes `minion-`, so that a person's branch is not mistaken for a chore's. */
export function choreBranch(name: string, id: string, folder = 'minion'): string {
  return `${folder}/${folder === 'minion' ? '' : 'minion-'}chore-${name}-${id}`;
}

export function choreOfBranch(branch: string): string | undefined {
  return /^(?:minion\/|.+\/minion-)chore-([a-z\d-]+)-M[a-z\d]+$/.exec(branch)?.[1];
}

/**
 * The marker key of an issue that a chore files, or without a title, the prefix of all such keys. It contains no Minion
 * ID, so it is the same in every run.
 */
export function choreKey(name: string, title?: string): string {
  return `chore.${name}/${title === undefined ? '' : digest(title.toLowerCase().match(/[\p{L}\p{N}]+/gu))}`;
}

/** Why an agent's chore should be skipped this time, if it should. */
export function whyIdle(facts: {
  openPull: number | undefined;
  head: string;
  doneAt: string | undefined;
}): string | undefined {
  if (facts.openPull) return `Its last pull request, #${facts.openPull}, is still open`;
  return facts.head === facts.doneAt ? 'The code has not changed since its last run' : undefined;
}

import type { PullText } from '../../domain/conventions/pull-text.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { isAdopted } from '../../domain/minion/subject.ts';
import { hasChoreTitle } from '../../domain/posts/chore.ts';
import { pullTitle } from '../../domain/posts/pull.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import { redact } from '../../domain/secrets/redact.ts';
import type { PullRequest } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { StepContext } from '../context/step-context.ts';

// Gru changes a title only while it is exactly what Gru wrote. `proposed` is the agent's title that Gru last used.

export function titleOf(
  { forge, config }: StepContext,
  minion: Assignment,
  proposed: string | undefined,
  draft: boolean,
): string {
  // Skip the title template for an adopted pull request, which has no issue for the template to name.
  const template = isAdopted(minion) ? undefined : config.pr.title;
  return redact(pullTitle(minion, { proposed, template }, draft), forge.secrets());
}

export function isOwnTitle(
  step: StepContext,
  minion: Assignment,
  pull: PullRequest,
  proposed: string | undefined,
  draft: boolean,
): boolean {
  const issueTitles = [minion.title, minion.titleAtOpening ?? minion.title];
  return issueTitles.some((title) => pull.title === titleOf(step, { ...minion, title }, proposed, draft));
}

/** Of the adopted pull requests, only a chore's has a title that Gru wrote. */
export function isOwnChoreTitle(
  step: StepContext,
  minion: Assignment,
  pull: PullRequest,
  proposed: string | undefined,
): boolean {
  if (choreOfBranch(minion.adoption?.branch ?? '') === undefined || minion.adoption?.fork) return false;
  return proposed ? pull.title === titleOf(step, minion, proposed, false) : hasChoreTitle(pull);
}

/** Keeps only what differs, because writing back an unchanged text would undo an edit made since it was read. */
export function changedText(pull: PullRequest, wanted: PullText): PullText {
  return {
    title: wanted.title === pull.title ? undefined : wanted.title,
    body: wanted.body === pull.body ? undefined : wanted.body,
  };
}

export async function editText(forge: Forge, pull: PullRequest, wanted: PullText): Promise<void> {
  const { title, body } = changedText(pull, wanted);
  if (title || body) await forge.pulls.edit(pull.number, { title, body });
}

import { isBatchPull } from '../../domain/landing/batch-branch.ts';
import type { IssueKey } from '../../domain/minion/subject.ts';
import { type HoldFacts, hasRivals, isByGru, type Rivals, rivalHold, saysItFixes } from '../../domain/queue/rivals.ts';
import type { Involvement } from '../../tracker/types.ts';
import { ignoreRefusal } from '../errors.ts';
import type { PullFacts } from '../records.ts';
import type { Forge } from '../types.ts';
import { visibleText } from './markdown.ts';

export type FoundRivals = Pick<HoldFacts, 'rivals' | 'labelling'>;

/** Reads other people's work on one issue, without listing all of the repository's pull requests. */
export async function readRivals(forge: Forge, key: IssueKey, label: string): Promise<FoundRivals> {
  const involved = (await forge.tracker.involvement([key], label)).get(key);
  if (!involved) return { rivals: { pulls: [], assignees: [] }, labelling: undefined };
  const pulls: PullFacts[] = [];
  for (const number of new Set([...involved.linkedPulls, ...involved.referringPulls])) {
    const pull = await forge.pulls.facts(number);
    if (pull) pulls.push(pull);
  }
  return { rivals: await rivalsAmong(forge, key, involved, pulls), labelling: involved.labelling };
}

/**
 * Drafts and forks count. So does a pull request into any branch: the forge will not close the issue when it merges,
 * but its author is working on the issue.
 */
export async function rivalsAmong(
  forge: Forge,
  key: IssueKey,
  involved: Involvement,
  pulls: PullFacts[],
): Promise<Rivals> {
  if (pulls.length === 0 && involved.assignees.length === 0) return { pulls: [], assignees: [] };
  const self = await forge.account.self();
  const says = (text: string): boolean => saysItFixes(text, forge.repo, key);
  // Parsing Markdown is slow, so the cheap checks come first. A template may have an example in a comment.
  const isFor = ({ number, title, body }: PullFacts): boolean =>
    involved.linkedPulls.includes(number) ||
    (title.includes(key) && says(title)) ||
    (body.includes(key) && says(body) && says(visibleText(body)));
  return {
    pulls: pulls
      .filter((pull) => pull.open && !isByGru(pull, self) && !isBatchPull(pull) && isFor(pull))
      .map(({ number }) => number)
      .sort((a, b) => a - b),
    assignees: involved.assignees.filter((login) => login !== self),
  };
}

/** Returns why pickup must not start the issue, and says so on the issue unless a comment has already. */
export async function holdForRivals(
  forge: Forge,
  key: IssueKey,
  found: FoundRivals,
  label: string,
): Promise<string | undefined> {
  if (!hasRivals(found.rivals)) return undefined;
  const conversation = forge.tracker.conversation(key);
  const hold = rivalHold({ ...found, label, posted: await conversation.postedKeys() });
  // The hold also applies to an issue that takes no comments.
  if (hold?.notice) await ignoreRefusal(['forbidden', 'missing', 'invalid'], conversation.postOnce(hold.notice));
  return hold?.reason;
}

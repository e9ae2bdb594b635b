import { digest } from '../../domain/core/digest.ts';
import { branchOf } from '../../domain/issue/claims.ts';
import { labelsOf } from '../../domain/issue/labels.ts';
import { isBatchPull } from '../../domain/landing/batch-branch.ts';
import type { IssueOrPull } from '../../domain/minion/subject.ts';
import { readSignature } from '../../domain/posts/marker.ts';
import { isRevertBranch } from '../../domain/pull/base-guard.ts';
import { type Candidate, PULL_RANK } from '../../domain/queue/candidates.ts';
import { oneLine } from '../../domain/text/format.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import type { Conversation, Labelling } from '../../tracker/types.ts';
import type { PullFacts } from '../records.ts';
import type { Forge } from '../types.ts';
import { trustedLabelling } from './labels.ts';

/** A request to adopt a pull request. In `gate` mode the Minion only merges it; in `loop` mode it also changes it. */
export interface AdoptionRequest {
  mode: 'gate' | 'loop';
  labelling?: Labelling;
}

const WEEK = 7 * 24 * 3_600_000;

/** Finds out whether a trusted label or `adopt.authors` asks Gru to adopt the pull request. */
export async function readAdoptionRequest(
  forge: Forge,
  pull: PullFacts,
  authors: string[],
): Promise<AdoptionRequest | undefined> {
  if (isBatchPull(pull)) return undefined;
  const labels = labelsOf(pull.labels, forge.labels);
  const onPull = forge.pulls.conversation(pull.number);
  const adopting = labels.includes('adopt') && (await trustedLabelling(forge, onPull, 'adopt'));
  if (adopting) return { mode: 'loop', labelling: adopting };
  if (isListed(pull.author, authors) && !isRevertBranch(pull.branch) && !(await wasAbandonedOrFailed(onPull)))
    return { mode: 'loop' };
  const merging = labels.includes('autoMerge') && (await trustedLabelling(forge, onPull, 'autoMerge'));
  return merging ? { mode: 'gate', labelling: merging } : undefined;
}

/** Compares the whole login, because anyone can register a bot's name without the `[bot]` suffix. */
export function isListed(author: string, authors: string[]): boolean {
  return authors.some((each) => each.trim().toLowerCase() === author.toLowerCase());
}

/**
 * Whether someone without write access can push to the pull request's branch. The fork's owner is checked too, because
 * a writer can open a pull request from anyone's fork.
 */
export async function isForeignFork(forge: Forge, pull: PullFacts, authors: string[]): Promise<boolean> {
  if (!pull.isFork) return false;
  for (const login of [pull.author, pull.forkOwner])
    if (!login || !(isListed(login, authors) || (await forge.account.canWrite(login)))) return true;
  return false;
}

/** Whether the pull request belongs to a Minion that still holds the claim on its issue. */
export async function isMinionsOwn(forge: Forge, pull: PullFacts): Promise<boolean> {
  for (const issue of issuesNamedBy(pull)) {
    const claim = await forge.claims.get({ kind: 'issue', key: String(issue) });
    if (claim && (claim.note ? branchOf(claim.note) === pull.branch : pull.branch.startsWith('minion/'))) return true;
  }
  return false;
}

/**
 * The issues whose Minion may have opened the pull request. A branch can have any name, so the description is checked
 * too.
 */
function issuesNamedBy({ branch, body, isFork }: PullFacts): number[] {
  const signed = readSignature(body)?.marker && /^Fixes #(\d+)/m.exec(body)?.[1];
  const named = [/^minion\/issue-(\d+)-M/.exec(branch)?.[1], signed];
  return isFork || isBatchPull({ branch, isFork })
    ? []
    : [...new Set(named.flatMap((number) => (number ? Number(number) : [])))];
}

/** Lists the open pull requests that should have a Minion but have none. Every read is conditional. */
export async function listPullCandidates(forge: Forge, authors: string[]): Promise<Candidate[]> {
  const listed = await forge.pulls.listAdoptable(authors);
  const claims = listed.length > 0 ? await forge.claims.list() : [];
  const claimed = new Set(claims.map(({ item }) => forge.claims.nameOf(item)));
  const isClaimed = (item: IssueOrPull): boolean => claimed.has(forge.claims.nameOf(item));
  const candidates: Candidate[] = [];
  for (const { number, title, labels, createdAt, updatedAt } of listed) {
    if (isClaimed({ kind: 'pull', number })) continue;
    // A pull request's branch never changes, so cache it. Minions may have hundreds, and these then cost no request.
    const first = await forge.cached(`pull ${number}`, WEEK, () => forge.pulls.facts(number));
    if (first && issuesNamedBy(first).some((issue) => isClaimed({ kind: 'issue', key: String(issue) }))) continue;
    const pull = await forge.pulls.facts(number);
    if (!pull?.open || !(await readAdoptionRequest(forge, pull, authors))) continue;
    const version = digest([updatedAt, labels]);
    candidates.push({
      issue: number,
      isPull: true,
      title: oneLine(visibleTitle(title), 80),
      rank: PULL_RANK,
      createdAt,
      version,
    });
  }
  return candidates;
}

/** Gru does not start another Minion by itself where one was abandoned or has failed. */
export async function wasAbandonedOrFailed(conversation: Conversation): Promise<boolean> {
  return (await conversation.postedKeys()).some((key) => /\/(abandoned|failed)$/.test(key));
}

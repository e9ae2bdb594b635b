import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { branchOf } from '../../../domain/issue/claims.ts';
import { labelsOf } from '../../../domain/issue/labels.ts';
import { readSignature } from '../../../domain/posts/marker.ts';
import { isRevertBranch } from '../../../domain/pull/base-guard.ts';
import { type Candidate, PULL_RANK } from '../../../domain/queue/candidates.ts';
import { oneLine } from '../../../domain/text/format.ts';
import { visibleTitle } from '../../../domain/text/visible.ts';
import { canWrite } from '../auth/permissions.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { ownKeys } from '../issues/comments.ts';
import { issueSchema } from '../issues/issues.ts';
import { type Labelling, trustedLabelling } from '../issues/labels.ts';
import { listClaims, readClaim } from '../repo/claims.ts';
import { type PullFacts, readPullFacts } from './pull-facts.ts';

/** Why a pull request is to have a Minion, and how much that may do. */
export interface AdoptionRequest {
  mode: 'gate' | 'loop';
  labelling?: Labelling;
}

const issues = z.array(issueSchema);
const commits = z.array(z.object({ sha: z.string(), author: z.object({ login: z.string().optional() }).nullable() }));
const WEEK = 7 * 24 * 3_600_000;

export async function readAdoptionRequest(
  api: RepoApi,
  pull: PullFacts,
  authors: string[],
): Promise<AdoptionRequest | undefined> {
  const labels = labelsOf(pull.labels, api.labels);
  const adopting = labels.includes('adopt') && (await trustedLabelling(api, pull.number, 'adopt'));
  if (adopting) return { mode: 'loop', labelling: adopting };
  if (isListed(pull.author, authors) && !isRevertBranch(pull.branch) && !(await wasLetGo(api, pull.number)))
    return { mode: 'loop' };
  const merging = labels.includes('autoMerge') && (await trustedLabelling(api, pull.number, 'autoMerge'));
  return merging ? { mode: 'gate', labelling: merging } : undefined;
}

/** Exactly, since anyone can register a bot's name without its `[bot]`. */
export function isListed(author: string, authors: string[]): boolean {
  return authors.some((each) => each.trim().toLowerCase() === author.toLowerCase());
}

/** Whether someone without write access can push to it. A writer can open a pull request from anyone's fork. */
export async function isForeignFork(api: RepoApi, pull: PullFacts, authors: string[]): Promise<boolean> {
  if (!pull.isFork) return false;
  for (const login of [pull.author, pull.forkOwner])
    if (!login || !(isListed(login, authors) || (await canWrite(api, login)))) return true;
  return false;
}

/** Whether every commit up to `head` is that author's. */
export async function isAllBy(
  api: RepoApi,
  { number, head }: { number: number; head: string },
  author: string,
): Promise<boolean> {
  const all = await api.list(`${api.root}/pulls/${number}/commits`, commits);
  return all.some(({ sha }) => sha === head) && all.every((commit) => commit.author?.login === author);
}

/** Whether it is the pull request of a Minion that still holds its issue. */
export async function isMinionsOwn(api: RepoApi, pull: PullFacts): Promise<boolean> {
  for (const issue of issuesNamedBy(pull)) {
    const claim = await readClaim(api, issue);
    if (claim && (claim.note ? branchOf(claim.note) === pull.branch : pull.branch.startsWith('minion/'))) return true;
  }
  return false;
}

/** The issue whose Minion may have opened it. A branch can have any name, so the description says too. */
function issuesNamedBy({ branch, body, isFork }: PullFacts): number[] {
  const signed = readSignature(body)?.marker && /^Fixes #(\d+)/m.exec(body)?.[1];
  const named = [/^minion\/issue-(\d+)-M/.exec(branch)?.[1], signed];
  return isFork ? [] : [...new Set(named.flatMap((number) => (number ? Number(number) : [])))];
}

/** The open pull requests that are to have a Minion and have none. Every read is conditional. */
export async function listPullCandidates(api: RepoApi, authors: string[]): Promise<Candidate[]> {
  const filters = [
    { labels: api.labels.adopt },
    { labels: api.labels.autoMerge },
    ...authors.map((creator) => ({ creator: creator.trim() })),
  ];
  const listed = new Map<number, z.infer<typeof issueSchema>>();
  for (const filter of filters) {
    const query = new URLSearchParams({ ...filter, state: 'open', sort: 'updated', direction: 'desc' });
    const found = await tolerate([422], api.list(`${api.root}/issues?${query}`, issues, { growsAtEnd: false }));
    for (const item of found ?? []) if (item.isPull) listed.set(item.number, item);
  }
  const claimed = new Set(listed.size > 0 ? (await listClaims(api)).map(({ issue }) => issue) : []);
  const candidates: Candidate[] = [];
  for (const { number, title, labels, createdAt, updatedAt } of listed.values()) {
    if (claimed.has(number)) continue;
    // A branch never changes, so a Minion's own pull requests, of which there may be hundreds, cost no further read.
    const first = await api.remember(`pull ${number}`, WEEK, () => readPullFacts(api, number));
    if (first && issuesNamedBy(first).some((issue) => claimed.has(issue))) continue;
    const pull = await readPullFacts(api, number);
    if (!pull?.open || !(await readAdoptionRequest(api, pull, authors))) continue;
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

/** Who abandons a Minion does not want another in its place. */
async function wasLetGo(api: RepoApi, number: number): Promise<boolean> {
  return (await ownKeys(api, number)).some((key) => /\/(abandoned|failed)$/.test(key));
}

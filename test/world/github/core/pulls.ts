import type { Pull, Repo, Team, User } from '../model.ts';
import type { World } from '../world.ts';
import { can, need } from './access.ts';
import { triggerCi } from './ci.ts';
import { askOwners } from './code-owners.ts';
import { found, invalid, Refusal } from './errors.ts';
import { addIssue, announce, closedBy, isPull, issueAt, openPulls, record, setState, touch } from './issues.ts';
import { tipOf } from './repos.ts';
import { policyFor } from './rules.ts';

export type PullInput = {
  title?: string;
  body?: string;
  head: string;
  base: string;
  draft?: boolean;
  maintainer_can_modify?: boolean;
};

export function pullAt(repo: Repo, number: number | string | undefined): Pull {
  const issue = issueAt(repo, number);
  return found(isPull(issue) && issue);
}

export const baseTip = ({ repo, pull }: Pull) => tipOf(repo, pull.baseRef) ?? pull.baseSha;
export const pullCommits = ({ repo, pull }: Pull) => repo.git.between(pull.baseSha, pull.headSha);
export const pullFiles = async ({ repo, pull }: Pull) =>
  repo.git.diff(await repo.git.mergeBase(pull.baseSha, pull.headSha), pull.headSha);

export async function openPull(w: World, repo: Repo, user: User, input: PullInput): Promise<Pull> {
  const [headRef = '', owner = repo.owner.login] = input.head.split(':').reverse();
  const headRepo = [repo, ...w.repos.values()].find(
    (each) => (each === repo || each.parent === repo) && each.owner.login.toLowerCase() === owner.toLowerCase(),
  );
  const headSha = headRepo && tipOf(headRepo, headRef);
  const baseSha = tipOf(repo, input.base);
  if (!baseSha) throw invalid('PullRequest', 'base', 'invalid');
  if (!headRepo || !headSha) throw invalid('PullRequest', 'head', 'invalid');
  if (!can(headRepo, user, 'write')) throw invalid('PullRequest', '', 'custom', 'must be a collaborator');
  refuseDuplicate(repo, headRepo, headRef, input.base);
  if (input.draft && !repo.settings.drafts)
    throw new Refusal(422, 'Draft pull requests are not supported in this repository.');
  if (headRepo !== repo) await repo.git.run(['fetch', '--quiet', headRepo.git.dir, headSha]);
  const common = await repo.git.mergeBase(baseSha, headSha);
  if (!common)
    throw invalid('PullRequest', '', 'custom', `The ${headRef} branch has no history in common with ${input.base}`);
  if (w.switches.refuseEmptyPulls && common === headSha)
    throw invalid('PullRequest', '', 'custom', `No commits between ${input.base} and ${headRef}`);
  const pull = addPull(w, repo, user, input, { headRepo, headRef, headSha, baseSha });
  pull.pull.unindexed = { writes: w.switches.newPullRefusedWrites, reads: w.switches.newPullMissedReads };
  await repo.git.run(['update-ref', `refs/pull/${pull.number}/head`, headSha]);
  await askOwners(w, pull);
  announce(w, pull, user, 'opened');
  await startPullCi(w, pull, user);
  return pull;
}

export function addPull(
  w: World,
  repo: Repo,
  user: User,
  input: Omit<PullInput, 'head'>,
  refs: { headRepo: Repo; headRef: string; headSha: string; baseSha: string },
): Pull {
  const pull = {
    ...refs,
    id: w.nextBigId(),
    baseRef: input.base,
    draft: input.draft ?? false,
    maintainerCanModify: refs.headRepo !== repo && input.maintainer_can_modify === true,
    reviews: [],
    comments: [],
    reviewers: [],
    teamReviewers: [],
    askedOwners: new Set<User | Team>(),
  };
  return Object.assign(addIssue(w, repo, user, input.title ?? '', input.body), { pull });
}

/** Lets a pull request catch up with its branch. */
export async function syncHead(w: World, issue: Pull, actor: User): Promise<void> {
  const { repo, pull } = issue;
  const [before, after] = [pull.headSha, tipOf(pull.headRepo, pull.headRef)];
  if (!after || after === before || issue.state !== 'open') return;
  const ref = `refs/pull/${issue.number}/head`;
  await repo.git.run(
    pull.headRepo === repo
      ? ['update-ref', ref, after]
      : ['fetch', '--quiet', pull.headRepo.git.dir, `+${after}:${ref}`],
  );
  if (!(await repo.git.contains(after, before)))
    record(w, issue, actor, 'head_ref_force_pushed', { before, commit: after });
  pull.previousHead = before;
  pull.headSha = after;
  pull.baseSha = baseTip(issue);
  if (policyFor(repo, pull.baseRef).dismissStale)
    for (const review of pull.reviews) if (review.state === 'APPROVED') review.state = 'DISMISSED';
  leaveQueue(w, issue, actor, 'manual');
  touch(issue);
  announce(w, issue, actor, 'synchronize');
  await startPullCi(w, issue, actor);
  await askOwners(w, issue);
}

export async function setDraft(w: World, issue: Pull, user: User, draft: boolean): Promise<void> {
  if (issue.user !== user) need(issue.repo, user, 'write');
  if (issue.state !== 'open') throw new Refusal(422, 'Pull request is closed');
  if (draft && !issue.repo.settings.drafts)
    throw new Refusal(422, 'Draft pull requests are not supported in this repository.');
  if (issue.pull.draft === draft) return;
  issue.pull.draft = draft;
  record(w, issue, user, draft ? 'convert_to_draft' : 'ready_for_review');
  announce(w, issue, user, draft ? 'converted_to_draft' : 'ready_for_review');
  if (draft) leaveQueue(w, issue, user, 'manual');
  else if (w.ci.skipDrafts) await startPullCi(w, issue, user);
  await askOwners(w, issue);
}

export function retarget(w: World, issue: Pull, user: User, base: string): void {
  if (base === issue.pull.baseRef) return;
  const baseSha = tipOf(issue.repo, base);
  if (issue.state !== 'open')
    throw invalid('PullRequest', 'base', 'invalid', 'Cannot change the base branch of a closed pull request.');
  if (!baseSha) throw invalid('PullRequest', 'base', 'invalid', `Proposed base branch '${base}' was not found`);
  issue.changes = { base: { ref: { from: issue.pull.baseRef }, sha: { from: issue.pull.baseSha } } };
  Object.assign(issue.pull, { baseRef: base, baseSha });
  leaveQueue(w, issue, user, 'manual');
  record(w, issue, user, 'base_ref_changed');
  announce(w, issue, user, 'edited');
}

export async function setPullState(w: World, issue: Pull, user: User, state: 'open' | 'closed'): Promise<void> {
  const { pull } = issue;
  if (state === issue.state) return;
  if (state === 'open') {
    if (pull.merged)
      throw invalid('PullRequest', 'state', 'custom', 'state cannot be changed. The pull request has been merged.');
    if (!tipOf(pull.headRepo, pull.headRef))
      throw invalid(
        'PullRequest',
        'state',
        'custom',
        `state cannot be changed. The ${pull.headRef} branch has been deleted.`,
      );
    refuseDuplicate(issue.repo, pull.headRepo, pull.headRef, pull.baseRef);
  }
  leaveQueue(w, issue, user, 'manual');
  setState(w, issue, user, state);
  await syncHead(w, issue, user);
}

export function markMerged(w: World, issue: Pull, by: User, sha: string): void {
  const { repo, pull } = issue;
  pull.merged = { at: Date.now(), by, sha };
  leaveQueue(w, issue, by, 'merged');
  record(w, issue, by, 'merged', { commit: sha });
  setState(w, issue, by, 'closed');
  if (repo.settings.autoClose && pull.baseRef === repo.defaultBranch)
    for (const fixed of closedBy(w, repo, issue.body)) setState(w, fixed, by, 'closed');
}

export function leaveQueue(w: World, issue: Pull, actor: User, reason: string): void {
  const entry = issue.repo.queue.find((each) => each.pull === issue);
  if (!entry) return;
  issue.repo.queue = issue.repo.queue.filter((each) => each !== entry);
  record(w, issue, actor, 'removed_from_merge_queue', { reason, before: entry.group?.sha });
  announce(w, issue, actor, 'dequeued');
}

/** Branches of the repository itself already ran on the push, unless CI skips drafts. */
async function startPullCi(w: World, issue: Pull, actor: User): Promise<void> {
  const { repo, pull } = issue;
  if (w.ci.skipDrafts ? pull.draft : pull.headRepo === repo) return;
  if (await repo.git.mergeTree(baseTip(issue), pull.headSha))
    triggerCi(w, repo, { sha: pull.headSha, branch: pull.headRef, event: 'pull_request', actor });
}

function refuseDuplicate(repo: Repo, headRepo: Repo, headRef: string, base: string): void {
  if (
    openPulls(repo).some(({ pull }) => pull.headRepo === headRepo && pull.headRef === headRef && pull.baseRef === base)
  ) {
    throw invalid('PullRequest', '', 'custom', `A pull request already exists for ${headRepo.owner.login}:${headRef}.`);
  }
}

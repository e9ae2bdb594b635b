import type { MergeMethod, Pull, User } from '../model.ts';
import type { World } from '../world.ts';
import { need } from './access.ts';
import { verdicts } from './checks.ts';
import { awaitedOwners } from './code-owners.ts';
import { messageViolations, UNSIGNED } from './commit-rules.ts';
import { Refusal } from './errors.ts';
import { type Commit, emailOf, ZERO } from './git.ts';
import { openPulls, record } from './issues.ts';
import { baseTip, markMerged, pullCommits, retarget, syncHead } from './pulls.ts';
import { moveRef } from './refs.ts';
import { tipOf } from './repos.ts';
import { opinions, threadsOf } from './reviews.ts';
import { type Policy, policyFor, unmetChecks } from './rules.ts';

export type MergeInput = { sha?: string; merge_method?: MergeMethod; commit_title?: string; commit_message?: string };
export type Mergeability = { mergeable: boolean | null; state: string };

const METHOD_NAMES = { merge: 'Merge commits', squash: 'Squash merges', rebase: 'Rebase merges' };
const signature = (user: User) => ({ name: user.login, email: emailOf(user) });
const isBehind = async (issue: Pull) => !(await issue.repo.git.contains(issue.pull.headSha, baseTip(issue)));

/** One read of mergeability; the first of each head and base finds it unknown. */
export async function readMergeability(w: World, issue: Pull): Promise<Mergeability> {
  const { repo, pull } = issue;
  const pair = `${baseTip(issue)} ${pull.headSha}`;
  if (pull.mergeReads?.pair !== pair) pull.mergeReads = { pair, count: 0 };
  if (issue.state !== 'open' || pull.mergeReads.count++ < w.switches.mergeableUnknownReads)
    return { mergeable: null, state: 'unknown' };
  if (!(await repo.git.mergeTree(baseTip(issue), pull.headSha))) return { mergeable: false, state: 'dirty' };
  const policy = policyFor(repo, pull.baseRef);
  const state = async () => {
    if (pull.draft) return 'draft';
    if (((policy.strict && !policy.queueMethod) || !w.switches.behindNeedsStrictRule) && (await isBehind(issue)))
      return 'behind';
    if (await unmetRule(w, issue, policy)) return 'blocked';
    return [...verdicts(repo, pull.headSha).values()].every((verdict) => verdict === 'passed') ? 'clean' : 'unstable';
  };
  return { mergeable: true, state: await state() };
}

export async function unmetRule(w: World, issue: Pull, policy: Policy): Promise<string | undefined> {
  const standing = opinions(issue, true);
  const objections = standing.filter((review) => review.state === 'CHANGES_REQUESTED').length;
  if (policy.has('pull_request') && objections > 0)
    return `${objections} review${objections > 1 ? 's' : ''} requesting changes by reviewers with write access.`;
  const owners = policy.codeOwners ? await awaitedOwners(w, issue, standing) : [];
  if (owners.length > 0) return `Waiting on code owner review from ${owners.join(' and/or ')}.`;
  if (standing.length < policy.approvals)
    return `At least ${policy.approvals} approving review${policy.approvals > 1 ? 's are' : ' is'} required by reviewers with write access.`;
  if (policy.resolution && threadsOf(issue).some((thread) => !thread.resolvedBy)) {
    return policy.fromRuleset
      ? 'A conversation must be resolved before this pull request can be merged.'
      : 'All comments must be resolved.';
  }
  if (policy.has('required_signatures')) {
    const commits = await issue.repo.git.between(baseTip(issue), issue.pull.headSha);
    if (commits.some((commit) => !commit.signature)) return UNSIGNED;
  }
  return unmetChecks(issue.repo, policy, issue.pull.headSha);
}

export async function mergePull(w: World, issue: Pull, user: User, input: MergeInput): Promise<string> {
  const { repo, pull } = issue;
  const method = input.merge_method ?? 'merge';
  need(repo, user, 'write', 404);
  await syncHead(w, issue, user);
  if (issue.state !== 'open') throw new Refusal(405, 'Pull Request is not mergeable');
  if (pull.draft) throw new Refusal(405, 'Pull Request is still a draft');
  if (input.sha && input.sha !== pull.headSha)
    throw new Refusal(409, 'Head branch was modified. Review and try the merge again.');
  const policy = policyFor(repo, pull.baseRef, user);
  if (!policy.methods.includes(method))
    throw new Refusal(405, `${METHOD_NAMES[method]} are not allowed on this repository.`);
  if (!(await repo.git.mergeTree(baseTip(issue), pull.headSha)))
    throw new Refusal(405, 'Pull Request is not mergeable');
  if (method === 'rebase' && policy.has('required_signatures'))
    throw new Refusal(
      405,
      'Base branch requires signed commits. Rebase merges cannot be automatically signed by GitHub',
    );
  const stale = policy.strict && policy.checks.length > 0 && (await isBehind(issue));
  const reason = policy.queueMethod
    ? 'Changes must be made through the merge queue'
    : stale
      ? `Required status check "${policy.checks[0]}" is expected.`
      : await unmetRule(w, issue, policy);
  if (reason) throw new Refusal(405, policy.fromRuleset ? `Repository rule violations found\n\n${reason}\n\n` : reason);
  if (w.switches.baseModifiedRefusals > 0) {
    w.switches.baseModifiedRefusals -= 1;
    throw new Refusal(405, 'Base branch was modified. Review and try the merge again.');
  }
  const sha = await buildMerge(issue, method, input);
  if (!sha) throw new Refusal(405, "This branch can't be rebased");
  const misworded =
    policy.has('commit_message_pattern') &&
    messageViolations(policy.rules, await repo.git.between(baseTip(issue), sha));
  if (misworded) throw new Refusal(405, `Repository rule violations found\n\n${misworded.split('\n')[0]}\n\n`);
  await land(w, issue, user, sha);
  return sha;
}

/** The commit that the base would move to, or undefined on a conflict. */
export async function buildMerge(
  issue: Pull,
  method: MergeMethod,
  input: MergeInput = {},
): Promise<string | undefined> {
  const {
    repo: { git },
    pull,
  } = issue;
  let tip = baseTip(issue);
  const tree = await git.mergeTree(tip, pull.headSha);
  if (!tree) return undefined;
  const message = (title: string, body: string) => `${input.commit_title ?? title}\n\n${input.commit_message ?? body}`;
  if (method === 'merge') {
    return git.signedCommit(
      tree,
      [tip, pull.headSha],
      message(`Merge pull request #${issue.number} from ${pull.headRepo.owner.login}/${pull.headRef}`, issue.title),
      signature(issue.user),
    );
  }
  const commits = (await pullCommits(issue)).filter((commit) => commit.parents.length === 1);
  if (method === 'squash') {
    return git.signedCommit(tree, [tip], message(...squashText(issue, commits)), signature(issue.user));
  }
  for (const commit of commits) {
    // GitHub drops commits that were empty to begin with.
    if (commit.tree === (await git.commit(commit.parents[0] as string)).tree) continue;
    // A cherry-pick without a worktree: give the tip's tree the commit's parent, and merge the two.
    const author = { name: commit.author.name, email: commit.author.email };
    const picked = await git.mergeTree(
      await git.commitTree(`${tip}^{tree}`, commit.parents, 'base', author),
      commit.sha,
    );
    if (!picked) return undefined;
    tip = await git.commitTree(picked, [tip], commit.message, author);
  }
  return tip;
}

/** The title and the body of a squash commit for which the caller gives none. */
function squashText({ repo: { settings }, title, body, number }: Pull, commits: Commit[]): [string, string] {
  const only =
    settings.squashMergeCommitTitle === 'COMMIT_OR_PR_TITLE' && commits.length === 1 ? commits[0] : undefined;
  const [subject = title, ...rest] = only?.message.split('\n') ?? [];
  const bodies = {
    PR_BODY: body,
    BLANK: '',
    COMMIT_MESSAGES: only ? rest.join('\n').trim() : commits.map((commit) => `* ${commit.message}`).join('\n\n'),
  };
  return [`${subject} (#${number})`, bodies[settings.squashMergeCommitMessage]];
}

export async function land(w: World, issue: Pull, user: User, sha: string): Promise<void> {
  const { repo, pull } = issue;
  const ref = `refs/heads/${pull.baseRef}`;
  const brought = (await repo.git.between(baseTip(issue), sha)).map((commit) => commit.sha);
  await moveRef(w, repo, user, ref, sha);
  if (!pull.merged) markMerged(w, issue, user, sha);
  if (pull.merged) pull.merged.brought = brought;
  if (!repo.settings.deleteBranchOnMerge || pull.headRepo !== repo || !tipOf(repo, pull.headRef)) return;
  for (const stacked of openPulls(repo))
    if (stacked.pull.baseRef === pull.headRef) retarget(w, stacked, user, pull.baseRef);
  await moveRef(w, repo, user, `refs/heads/${pull.headRef}`, ZERO);
  record(w, issue, user, 'head_ref_deleted');
}

export async function updateBranch(w: World, issue: Pull, user: User, expectedHead?: string): Promise<void> {
  const { repo, pull } = issue;
  need(pull.headRepo, user, 'write');
  await syncHead(w, issue, user);
  if (expectedHead && expectedHead !== pull.headSha)
    throw new Refusal(422, "expected head sha didn't match current head ref.");
  if (!(await isBehind(issue))) throw new Refusal(422, 'There are no new commits on the base branch.');
  const tree = await repo.git.mergeTree(baseTip(issue), pull.headSha);
  if (!tree) throw new Refusal(422, 'merge conflict between base and head');
  const sha = await repo.git.signedCommit(
    tree,
    [pull.headSha, baseTip(issue)],
    `Merge branch '${pull.baseRef}' into ${pull.headRef}`,
    signature(user),
  );
  if (pull.headRepo !== repo) await pull.headRepo.git.run(['fetch', '--quiet', repo.git.dir, sha]);
  await moveRef(w, pull.headRepo, user, `refs/heads/${pull.headRef}`, sha);
}

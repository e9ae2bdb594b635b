import { branchOf, type ClaimNote, continuesClaim, isRetry, whyNotClaim } from '../../domain/issue/claims.ts';
import { labelsOf, moveToStage } from '../../domain/issue/labels.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import { recoverState } from '../../domain/minion/recovered-state.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { claimComment } from '../../domain/posts/lifecycle.ts';
import { isPartOfPlan } from '../../domain/posts/plan.ts';
import { queueingLabel } from '../../domain/queue/candidates.ts';
import { versionOf } from '../../forge/common/issue-text.ts';
import { holdForRivals, readRivals } from '../../forge/common/rivals.ts';
import { conversationOf, issueKeyOf, itemOf, readSubject } from '../../forge/common/subject.ts';
import type { PullRequest } from '../../forge/records.ts';
import type { Issue } from '../../tracker/types.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { chooseBranch } from './branch-name.ts';
import { adoptPull } from './claim-adopted-pull.ts';
import { type ClaimStateDependencies, holdClaim, stateOfClaim } from './claim-ownership.ts';
import type { ClaimResult } from './claim-result.ts';

export interface ClaimActivities {
  claim(minion: Assignment): Promise<ClaimResult>;
}

const JUST_STARTED = 10_000;
const TAKEN: ClaimResult = { kind: 'taken', reason: 'A Minion of another Lab has claimed the issue' };
const UNREADABLE: ClaimResult = {
  kind: 'taken',
  reason:
    'The issue has a claim that this release of Gru cannot read. If no Minion works on it, delete its ref under refs/gru/claims/',
};

/** Claims an issue so that no other Lab works on it, checks its approval, and chooses the Minion's branch. */
export function claimActivities(deps: StepDependencies & ClaimStateDependencies): ClaimActivities {
  async function giveUp(
    { forge }: StepContext,
    minion: Assignment,
    claim: string | undefined,
    reason: string,
  ): Promise<ClaimResult> {
    if (claim) {
      // An earlier attempt or an earlier Minion may already have added the label.
      if (await readSubject(forge, minion))
        await conversationOf(forge, minion).changeLabels({ add: [], remove: ['inProgress'] });
      await forge.claims.release(itemOf(minion), claim);
    }
    return { kind: 'lost', reason };
  }

  async function hasAnnounced({ forge }: StepContext, minion: Assignment): Promise<boolean> {
    return (await conversationOf(forge, minion).postedKeys()).includes(claimComment(minion, deps.lab, 0).key);
  }

  async function announceClaim(
    step: StepContext,
    minion: Assignment,
    issue: Issue,
    pull: PullRequest | undefined,
    { plans, isFirstClaim }: { plans: boolean; isFirstClaim: boolean },
  ): Promise<Extract<ClaimResult, { kind: 'claimed' }>> {
    const { forge, config } = step;
    const recovered =
      pull &&
      recoverState(
        pull,
        labelsOf(issue.labels, forge.labels),
        await forge.state.comments({ issue: issueKeyOf(minion) }, []),
      );
    await forge.repository.ensureLabels();
    const { add, remove } = recovered ? { add: [], remove: ['todo' as const] } : moveToStage('inProgress');
    const conversation = conversationOf(forge, minion);
    await conversation.changeLabels({ add, remove: [...remove, 'plan'] });
    const comment = claimComment(minion, deps.lab, Date.now());
    // The comment follows the claim, so an earlier attempt that posted it has also left a claim.
    if (isFirstClaim) await conversation.post(comment);
    // After a block caused by the branch's name, the existing comment names the old branch, so edit it.
    else await (minion.workDir ? conversation.postOrEdit(comment) : conversation.postOnce(comment));
    return {
      kind: 'claimed',
      minion,
      plans,
      critiques: config.plan.critique,
      earlyDraft: config.pr.early_draft,
      reviewRounds: config.review.rounds,
      inheritance: recovered,
    };
  }

  return {
    async claim(queued) {
      const { forge, config } = await openStep(deps, queued);
      // Read everything again, because the Minion may have waited a long time for its slot.
      const [issue, repository, seen] = await Promise.all([
        readSubject(forge, queued),
        hasJustChosenBase(queued) ? undefined : forge.repository.get(),
        forge.claims.get(itemOf(queued)),
      ]);
      const earlier = seen?.note;
      if (seen && !earlier) return UNREADABLE;
      if (earlier && (await stateOfClaim(deps, forge, earlier, queued.workflowId)) === 'held') return TAKEN;
      if (issue?.isPull)
        return (await adoptPull(deps, queued, repository ?? (await forge.repository.get()), seen)) ?? TAKEN;

      // A Minion that takes over a claim also takes over its branch and pull request.
      const pulls = earlier ? await forge.pulls.ofBranch(branchOf(earlier)) : [];
      const pull = pulls.find(({ open }) => open) ?? (queued.cause === 'stray' ? pulls[0] : undefined);
      const base = queued.options.base ?? repository?.defaultBranch ?? queued.base;
      const workDir = earlier?.branch ?? workDirOf(queued);
      const onBranch = (branch: string): Pick<Assignment, 'branch' | 'workDir'> => ({
        branch,
        workDir: branch === workDir ? undefined : workDir,
      });
      // Clear `claim`, because the claim of an earlier attempt is replaced below if the branch gets another name.
      const placed = {
        ...queued,
        base,
        ...onBranch(earlier ? branchOf(earlier) : workDir),
        pr: pull?.number,
        approved: queued.approved ?? earlier?.approved,
        claim: undefined,
      };
      const step = await openStep(deps, placed);
      const refusalFor = (now: Issue | undefined): string | undefined =>
        whyNotClaim({
          issue: now && { open: now.open, labels: labelsOf(now.labels, forge.labels) },
          cause: queued.cause,
          label: config.daemon.label,
          claimed: seen !== undefined,
          hasPull: pull !== undefined,
        });
      const refusalBefore = refusalFor(issue);
      if (refusalBefore && issue && isRetry(queued, earlier) && (await hasAnnounced(step, placed)))
        return { kind: 'lost', reason: refusalBefore, begun: true };
      if (refusalBefore || !issue) return giveUp(step, placed, seen?.sha, refusalBefore ?? 'The issue is gone');

      const approval = await approvalFor(step, queued, issue, earlier);
      if ('refusal' in approval) return { kind: 'lost', reason: approval.refusal };
      // Only pickup holds off. A person who starts the Minion has been warned, and work that has begun continues.
      const rival =
        queued.cause === 'label' && !pull && !isRetry(queued, earlier) && (await findRivalHold(step, issue));
      if (rival) return { kind: 'lost', reason: rival };
      const { approved, title, sponsor } = approval;
      const plans = await mustPlan(step, queued, issue, earlier);
      const isInherited = earlier && (pull || !isRetry(queued, earlier));
      const { branch, block } = isInherited
        ? { branch: placed.branch, block: undefined }
        : await chooseBranch(forge, step.config.git.branch, { ...placed, title }, earlier && placed.branch);
      const named = { ...placed, ...onBranch(branch) };
      const claim = await holdClaim(deps, step, named, { approved, plans: plans || undefined }, seen);
      if (!claim) return TAKEN;
      // Check again: another Lab may have claimed and released the issue between the first read and this claim.
      const refusalAfter = queued.cause === 'label' && refusalFor(await readSubject(forge, queued));
      if (refusalAfter) return giveUp(step, placed, claim, refusalAfter);

      return {
        ...(await announceClaim(step, { ...named, title, approved, sponsor, claim }, issue, pull, {
          plans,
          isFirstClaim: !seen && !queued.claim,
        })),
        block,
      };
    },
  };
}

/** Whether a command has just started the Minion, and so has just read the repository's default branch. */
function hasJustChosenBase({ cause, startedAt }: Assignment): boolean {
  return !cause && Math.abs(Date.now() - startedAt) < JUST_STARTED;
}

/** The queue holds such issues back too, but it may not have seen the latest change. */
async function findRivalHold({ forge, config }: StepContext, { key }: Issue): Promise<string | undefined> {
  const { label } = config.daemon;
  return holdForRivals(forge, key, await readRivals(forge, key, label), label);
}

/** Finds the approved version of the issue's text, and the person to contact. The first `look` handles later edits. */
async function approvalFor(
  { forge }: StepContext,
  queued: Assignment,
  issue: Issue,
  earlier: ClaimNote | undefined,
): Promise<{ refusal: string } | { approved: string; title: string; sponsor: string }> {
  const labelled = queued.cause && (await forge.tracker.approval(issue.key, queueingLabel(forge.labels, issue.labels)));
  // For an abandoned claim, or on a retry, use the approval that the claim records.
  const claimed = earlier && continuesClaim(queued, earlier) ? earlier.approved : undefined;
  if (labelled?.refusal !== undefined && !claimed) return { refusal: labelled.refusal };

  const labelApproval = labelled?.refusal === undefined ? labelled : undefined;
  const current = labelApproval?.text ?? versionOf(issue);
  const approved = claimed ?? queued.approved ?? current.fingerprint;
  const approvedTitle = queued.approved ? queued.title : `Issue ${queued.issue}`;
  const author = issue.author && (await forge.account.canWrite(issue.author)) ? issue.author : undefined;
  return {
    approved,
    title: approved === current.fingerprint ? current.title : approvedTitle,
    sponsor: labelApproval?.labeller ?? author ?? (await forge.account.self()),
  };
}

/** Anyone may add the `plan` label, because planning first only makes the Minion more careful. */
async function mustPlan(
  { forge, config }: StepContext,
  queued: Assignment,
  issue: Issue,
  earlier: ClaimNote | undefined,
): Promise<boolean> {
  if (earlier && continuesClaim(queued, earlier)) return earlier.plans === true;
  if (queued.options.plan !== undefined) return queued.options.plan;
  if (labelsOf(issue.labels, forge.labels).includes('plan')) return true;
  return config.plan.always && !(isPartOfPlan(issue.body) && issue.author === (await forge.account.self()));
}

import { isQuestion } from '../../domain/agent/runs.ts';
import type { Usage } from '../../domain/budget/usage.ts';
import { GruError } from '../../domain/core/errors.ts';
import { isClaimOf } from '../../domain/issue/claims.ts';
import { type Label, moveToStage } from '../../domain/issue/labels.ts';
import type { Answer, Block } from '../../domain/minion/block.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { isAdopted, subjectOf } from '../../domain/minion/subject.ts';
import { answeredComment, blockedComment, type Effort, failureDetails } from '../../domain/posts/blocked.ts';
import * as comments from '../../domain/posts/lifecycle.ts';
import { unwatchedComment } from '../../domain/posts/pull.ts';
import { conversationOf, issueKeyOf, itemOf, readSubject } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { WithPull } from '../pull/pull-request.ts';

/** How a Minion ends without a merge. */
export interface EndNotice extends Omit<comments.EndDetails, 'branchUrl'> {
  state: 'failed' | 'abandoned';
}

/** `blockCount` is how often the Minion has been blocked, so that each time gets its own comment. */
export interface AnnounceActivities {
  announceBlock(minion: Assignment, blockCount: number, block: Block, effort: Effort): Promise<void>;
  /** `answer` is set if the block ends on a message that the issue does not show. */
  announceUnblock(minion: Assignment, building: boolean, answer?: Answer | null): Promise<void>;
  announceOrphan(minion: Assignment, blockCount: number): Promise<void>;
  announceUnwatched(minion: WithPull, blockCount: number, reason: string): Promise<void>;
  announceFarewell(minion: Assignment, notice: EndNotice): Promise<void>;
  announceDone(minion: WithPull, runs: number, usage: Usage, offPath: boolean, byGru: boolean): Promise<void>;
}

const LOG_IN_COMMENT = 4000;
const UNFINISHED_LABELS: Label[] = ['blocked', 'needsHumanReview', 'inProgress'];
const PULL_LABELS: Label[] = ['blocked', 'readyToMerge', 'autoMerge', 'needsHumanReview', 'adopt'];

/** Posts the comments and sets the labels when a Minion is blocked, is unblocked or ends. */
export function announceActivities(deps: StepDependencies & Pick<Dependencies, 'workflows'>): AnnounceActivities {
  return {
    async announceBlock(minion, blockCount, block, effort) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const pr = separatePullOf(minion);
      const onPull = pr ? forge.pulls.conversation(pr) : undefined;
      const failures = block.failingCommit ? await forge.ci.failures(block.failingCommit, LOG_IN_COMMENT) : [];
      const logs = failureDetails(failures);
      const hasOutsiders = isQuestion(block) && (await involvesOutsiders(forge, minion).catch(falseIfRefused));
      const post = blockedComment(minion, blockCount, { ...block, logs, effort, hasOutsiders }, Date.now());
      // People may read either the issue or the pull request, so post the full comment on both.
      await writeEach(
        () => onPull?.postOnce(post),
        () => onPull?.changeLabels({ add: ['blocked'], remove: ['readyToMerge'] }),
        () => conversation.postOnce(post),
        () => conversation.changeLabels(moveToStage('blocked')),
        () => isAdopted(minion) && conversation.changeLabels({ add: [], remove: ['readyToMerge'] }),
      );
    },

    async announceUnblock(minion, building, answer) {
      const { forge } = await openStep(deps, minion);
      const pr = separatePullOf(minion);
      const post = answer && answeredComment(minion, answer);
      await writeEach(
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: ['blocked'] }),
        () => conversationOf(forge, minion).changeLabels(moveToStage(activeStageLabel(minion, building))),
        () => post && conversationOf(forge, minion).postOnce(post),
        () => post && pr && forge.pulls.conversation(pr).postOnce(post),
      );
    },

    async announceOrphan(minion, blockCount) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      await writeEach(
        () => conversation.postOnce(comments.orphanedComment(minion, blockCount, Date.now())),
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: ['readyToMerge'] }),
        () => conversation.changeLabels(moveToStage('blocked')),
      );
    },

    async announceUnwatched(minion, blockCount, reason) {
      const { forge } = await openStep(deps, minion);
      const onPull = forge.pulls.conversation(minion.pr);
      await onPull.postOnce(unwatchedComment(minion, blockCount, reason));
      await onPull.changeLabels({ add: [], remove: ['readyToMerge'] });
    },

    async announceFarewell(minion, notice) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const pr = separatePullOf(minion);
      // A Minion that was stopped while claiming does not know whether it got the claim, so ask the forge.
      const seen = minion.claim ? undefined : await forge.claims.get(itemOf(minion));
      const claim = minion.claim ?? (seen?.note && isClaimOf(seen.note, minion) ? seen.sha : undefined);
      if (!claim) return;
      const branchUrl = (await forge.repository.branch(minion.branch)) && forge.repository.branchUrl(minion.branch);
      const failed = notice.state === 'failed';
      const write = failed ? comments.failedComment : comments.abandonedComment;
      const post = write(minion, { ...notice, branchUrl }, Date.now());
      await writeEach(
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: PULL_LABELS }),
        () => pr && forge.pulls.conversation(pr).postOnce(post),
        // Close the pull request: a replacement Minion opens its own, and a failed Minion has at most an early draft.
        () => pr && (failed || notice.replaced) && forge.pulls.edit(pr, { state: 'closed' }),
        () => conversation.postOnce(post),
        () =>
          conversation.changeLabels({
            add: failed ? ['failed'] : [],
            remove: [...moveToStage(failed ? 'failed' : undefined).remove, 'planReady'],
          }),
        () => forge.claims.release(itemOf(minion), claim),
      );
    },

    async announceDone(minion, runs, usage, offPath, byGru) {
      const { forge, config } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      if (byGru && config.merge.guard_base)
        await deps.workflows.guard({ minion: { ...minion, claim: undefined }, at: Date.now() });
      const found = forge.state.afterMerge({ ...subjectOf(minion), pr: minion.pr });
      const post = comments.doneComment(minion, runs, usage, Date.now());
      await writeEach(
        // Close the issue here: closing keywords work only on the default branch, and a repository can disable them.
        async () => (await found).isIssueOpen && forge.tracker.close(issueKeyOf(minion)),
        async () =>
          (await found).pullLabels.some((label) => UNFINISHED_LABELS.includes(label)) &&
          forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: UNFINISHED_LABELS }),
        () => offPath && !isAdopted(minion) && conversation.changeLabels(moveToStage('done')),
        async () => !(await found).postedKeys.includes(post.key) && conversation.post(post),
        () => minion.claim && forge.claims.release(itemOf(minion), minion.claim),
      );
    },
  };
}

/** Whether the reporter, or another person who has commented, lacks write access. */
async function involvesOutsiders(forge: Forge, minion: Assignment): Promise<boolean> {
  const isPerson = (login: string): boolean => !login.endsWith('[bot]');
  const reporter = (await readSubject(forge, minion))?.author;
  if (reporter && isPerson(reporter) && !(await forge.account.canWrite(reporter))) return true;
  const said = await forge.state.comments(subjectOf(minion), []);
  return said.some(({ standing, author }) => standing === 'stranger' && isPerson(author));
}

/** A read that the forge refuses must not keep the question from being posted. */
function falseIfRefused(error: unknown): false {
  if (error instanceof GruError && error.kind === 'refused') return false;
  throw error;
}

/** The Minion's pull request, unless it is adopted, in which case `conversationOf` already refers to it. */
function separatePullOf(minion: Assignment): number | undefined {
  return isAdopted(minion) ? undefined : minion.pr;
}

function activeStageLabel(minion: Assignment, building: boolean): Label | undefined {
  if (isAdopted(minion)) return minion.options.gateOnly ? undefined : 'inProgress';
  return building ? 'inProgress' : 'done';
}

/**
 * Runs the writes in order. A refusal is thrown only at the end, so that labels are set even if a comment is refused.
 */
async function writeEach(...writes: (() => unknown)[]): Promise<void> {
  let refusal: GruError | undefined;
  for (const write of writes) {
    try {
      await write();
    } catch (error) {
      if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
      refusal ??= error;
    }
  }
  if (refusal) throw refusal;
}

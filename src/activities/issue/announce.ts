import type { Usage } from '../../domain/budget/usage.ts';
import { GruError } from '../../domain/core/errors.ts';
import { isClaimOf } from '../../domain/issue/claims.ts';
import { type Label, moveToStage } from '../../domain/issue/labels.ts';
import type { Block } from '../../domain/minion/block.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { isAdopted } from '../../domain/minion/subject.ts';
import * as comments from '../../domain/posts/lifecycle.ts';
import { failureDetails, unwatchedComment } from '../../domain/posts/pull.ts';
import { conversationOf, issueKeyOf, readSubject, targetOf } from '../../forge/shared/subject.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { WithPull } from '../pull/pull-request.ts';

/** How a Minion ends without a merge. */
export interface EndNotice extends Omit<comments.EndDetails, 'branchUrl'> {
  state: 'failed' | 'abandoned';
}

/** Labels and comments for each way off the path, and back. `turn` counts the parkings. */
export interface AnnounceActivities {
  announceBlock(minion: Assignment, turn: number, block: Block, effort: comments.Effort): Promise<void>;
  announceUnblock(minion: Assignment, building: boolean): Promise<void>;
  announceOrphan(minion: Assignment, turn: number): Promise<void>;
  announceUnwatched(minion: WithPull, turn: number, reason: string): Promise<void>;
  announceFarewell(minion: Assignment, farewell: EndNotice): Promise<void>;
  announceDone(minion: WithPull, runs: number, usage: Usage, offPath: boolean, byGru: boolean): Promise<void>;
}

const LOG_IN_COMMENT = 4000;
const PULL_LABELS: Label[] = ['blocked', 'readyToMerge', 'autoMerge', 'needsHumanReview', 'adopt'];

export function announceActivities(deps: StepDependencies & Pick<Dependencies, 'workflows'>): AnnounceActivities {
  return {
    async announceBlock(minion, turn, block, effort) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const pr = ownPull(minion);
      const onPull = pr ? forge.pulls.conversation(pr) : undefined;
      const failures = block.failingCommit ? await forge.ci.failures(block.failingCommit, LOG_IN_COMMENT) : [];
      const logs = failureDetails(failures);
      const post = comments.blockedComment(minion, turn, { ...block, logs, effort }, Date.now());
      // People look at the issue or at the pull request, so both say it all.
      await writeEach(
        () => onPull?.postOnce(post),
        () => onPull?.changeLabels({ add: ['blocked'], remove: ['readyToMerge'] }),
        () => conversation.postOnce(post),
        () => conversation.changeLabels(moveToStage('blocked')),
        () => isAdopted(minion) && conversation.changeLabels({ add: [], remove: ['readyToMerge'] }),
      );
    },

    async announceUnblock(minion, building) {
      const { forge } = await openStep(deps, minion);
      await writeEach(
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: ['blocked'] }),
        () => conversationOf(forge, minion).changeLabels(moveToStage(stageAtWork(minion, building))),
      );
    },

    async announceOrphan(minion, turn) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      await writeEach(
        () => conversation.postOnce(comments.orphanedComment(minion, turn, Date.now())),
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: ['readyToMerge'] }),
        () => conversation.changeLabels(moveToStage('blocked')),
      );
    },

    async announceUnwatched(minion, turn, reason) {
      const { forge } = await openStep(deps, minion);
      const onPull = forge.pulls.conversation(minion.pr);
      await onPull.postOnce(unwatchedComment(minion, turn, reason));
      await onPull.changeLabels({ add: [], remove: ['readyToMerge'] });
    },

    async announceFarewell(minion, farewell) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const pr = ownPull(minion);
      // One that is stopped in the middle of its claim has not learnt whether it won.
      const seen = minion.claim ? undefined : await forge.claims.get(targetOf(minion));
      const claim = minion.claim ?? (seen?.note && isClaimOf(seen.note, minion) ? seen.sha : undefined);
      if (!claim) return;
      const branchUrl = (await forge.repository.branch(minion.branch)) && forge.repository.branchUrl(minion.branch);
      const failed = farewell.state === 'failed';
      const write = failed ? comments.failedComment : comments.abandonedComment;
      const post = write(minion, { ...farewell, branchUrl }, Date.now());
      await writeEach(
        () => minion.pr && forge.pulls.conversation(minion.pr).changeLabels({ add: [], remove: PULL_LABELS }),
        () => pr && forge.pulls.conversation(pr).postOnce(post),
        // The next Minion opens its own. One that fails can have only an early draft.
        () => pr && (failed || farewell.replaced) && forge.pulls.edit(pr, { state: 'closed' }),
        () => conversation.postOnce(post),
        () =>
          conversation.changeLabels({
            add: failed ? ['failed'] : [],
            remove: [...moveToStage(failed ? 'failed' : undefined).remove, 'planReady'],
          }),
        () => forge.claims.release(targetOf(minion), claim),
      );
    },

    async announceDone(minion, runs, usage, offPath, byGru) {
      const { forge, config } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      if (byGru && config.merge.guard_base)
        await deps.workflows.guard({ minion: { ...minion, claim: undefined }, at: Date.now() });
      await writeEach(
        // Closing keywords work only on the default branch, and a repository can switch them off.
        async () =>
          !isAdopted(minion) && (await readSubject(forge, minion))?.open && forge.tracker.close(issueKeyOf(minion)),
        () =>
          forge.pulls
            .conversation(minion.pr)
            .changeLabels({ add: [], remove: ['blocked', 'needsHumanReview', 'inProgress'] }),
        () => offPath && !isAdopted(minion) && conversation.changeLabels(moveToStage('done')),
        () => conversation.postOnce(comments.doneComment(minion, runs, usage, Date.now())),
        () => minion.claim && forge.claims.release(targetOf(minion), minion.claim),
      );
    },
  };
}

/** The pull request, if it is a place of its own to say things. */
function ownPull(minion: Assignment): number | undefined {
  return isAdopted(minion) ? undefined : minion.pr;
}

function stageAtWork(minion: Assignment, building: boolean): Label | undefined {
  if (isAdopted(minion)) return minion.options.gateOnly ? undefined : 'inProgress';
  return building ? 'inProgress' : 'done';
}

/** In order. A refusal is thrown last, so that a conversation that takes no comment still gets its label. */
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

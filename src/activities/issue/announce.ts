import type { Usage } from '../../domain/budget/usage.ts';
import { GruError } from '../../domain/core/errors.ts';
import { isClaimOf } from '../../domain/issue/claims.ts';
import { type Label, moveToStage } from '../../domain/issue/labels.ts';
import type { Block } from '../../domain/minion/block.ts';
import { type Assignment, isAdopted } from '../../domain/minion/state.ts';
import * as comments from '../../domain/posts/lifecycle.ts';
import { failureDetails, unwatchedComment } from '../../domain/posts/pull.ts';
import { readFailures } from '../../forge/github/ci/failures.ts';
import { postOnce } from '../../forge/github/issues/comments.ts';
import { closeIssue, readIssue } from '../../forge/github/issues/issues.ts';
import { changeLabels } from '../../forge/github/issues/labels.ts';
import { editPull } from '../../forge/github/pulls/pulls.ts';
import { readClaim, releaseClaim } from '../../forge/github/repo/claims.ts';
import { encodeRef, readBranch, webUrl } from '../../forge/github/repo/repository.ts';
import { type Dependencies, openStep } from '../context/step-context.ts';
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

export function announceActivities(deps: Dependencies): AnnounceActivities {
  return {
    async announceBlock(minion, turn, block, effort) {
      const { api } = await openStep(deps, minion);
      const { issue } = minion;
      const pr = ownPull(minion);
      const failures = block.failingCommit ? await readFailures(api, block.failingCommit, LOG_IN_COMMENT) : [];
      const logs = failureDetails(failures);
      const post = comments.blockedComment(minion, turn, { ...block, logs, effort }, Date.now());
      // People look at the issue or at the pull request, so both say it all.
      await writeEach(
        () => pr && postOnce(api, pr, post),
        () => pr && changeLabels(api, pr, { add: ['blocked'], remove: ['readyToMerge'] }),
        () => postOnce(api, issue, post),
        () => changeLabels(api, issue, moveToStage('blocked')),
        () => isAdopted(minion) && changeLabels(api, issue, { add: [], remove: ['readyToMerge'] }),
      );
    },

    async announceUnblock(minion, building) {
      const { api } = await openStep(deps, minion);
      await writeEach(
        () => minion.pr && changeLabels(api, minion.pr, { add: [], remove: ['blocked'] }),
        () => changeLabels(api, minion.issue, moveToStage(stageAtWork(minion, building))),
      );
    },

    async announceOrphan(minion, turn) {
      const { api } = await openStep(deps, minion);
      await writeEach(
        () => postOnce(api, minion.issue, comments.orphanedComment(minion, turn, Date.now())),
        () => minion.pr && changeLabels(api, minion.pr, { add: [], remove: ['readyToMerge'] }),
        () => changeLabels(api, minion.issue, moveToStage('blocked')),
      );
    },

    async announceUnwatched(minion, turn, reason) {
      const { api } = await openStep(deps, minion);
      await postOnce(api, minion.pr, unwatchedComment(minion, turn, reason));
      await changeLabels(api, minion.pr, { add: [], remove: ['readyToMerge'] });
    },

    async announceFarewell(minion, farewell) {
      const { api } = await openStep(deps, minion);
      const { issue } = minion;
      const pr = ownPull(minion);
      // One that is stopped in the middle of its claim has not learnt whether it won.
      const seen = minion.claim ? undefined : await readClaim(api, issue);
      const claim = minion.claim ?? (seen?.note && isClaimOf(seen.note, minion) ? seen.sha : undefined);
      if (!claim) return;
      const branchUrl = (await readBranch(api, minion.branch)) && webUrl(api, `tree/${encodeRef(minion.branch)}`);
      const failed = farewell.state === 'failed';
      const write = failed ? comments.failedComment : comments.abandonedComment;
      const post = write(minion, { ...farewell, branchUrl }, Date.now());
      await writeEach(
        () => minion.pr && changeLabels(api, minion.pr, { add: [], remove: PULL_LABELS }),
        () => pr && postOnce(api, pr, post),
        // The next Minion opens its own. One that fails can have only an early draft.
        () => pr && (failed || farewell.replaced) && editPull(api, pr, { state: 'closed' }),
        () => postOnce(api, issue, post),
        () =>
          changeLabels(api, issue, {
            add: failed ? ['failed'] : [],
            remove: [...moveToStage(failed ? 'failed' : undefined).remove, 'planReady'],
          }),
        () => releaseClaim(api, issue, claim),
      );
    },

    async announceDone(minion, runs, usage, offPath, byGru) {
      const { api, config } = await openStep(deps, minion);
      if (byGru && config.merge.guard_base)
        await deps.workflows.guard({ minion: { ...minion, claim: undefined }, at: Date.now() });
      await writeEach(
        // Closing keywords work only on the default branch, and a repository can switch them off.
        async () => !isAdopted(minion) && (await readIssue(api, minion.issue))?.open && closeIssue(api, minion.issue),
        () => changeLabels(api, minion.pr, { add: [], remove: ['blocked', 'needsHumanReview', 'inProgress'] }),
        () => offPath && !isAdopted(minion) && changeLabels(api, minion.issue, moveToStage('done')),
        () => postOnce(api, minion.issue, comments.doneComment(minion, runs, usage, Date.now())),
        () => minion.claim && releaseClaim(api, minion.issue, minion.claim),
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

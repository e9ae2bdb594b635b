import type { Block } from '../domain/block.ts';
import * as comments from '../domain/comments/lifecycle.ts';
import { failureDetails, unwatchedComment } from '../domain/comments/pull.ts';
import { type Label, moveToStage } from '../domain/labels.ts';
import type { Assignment } from '../domain/minion.ts';
import { redact } from '../domain/redact.ts';
import type { Usage } from '../domain/usage.ts';
import { postOnce } from '../github/comments.ts';
import { readFailures } from '../github/failures.ts';
import { closeIssue, readIssue } from '../github/issues.ts';
import { changeLabels } from '../github/labels.ts';
import { editPull } from '../github/pulls.ts';
import { encodeRef, readBranch, webUrl } from '../github/repository.ts';
import type { WithPull } from './pull.ts';
import { type Dependencies, siteOf } from './site.ts';

/** How a Minion ends without a merge. */
export interface Farewell extends Omit<comments.Ending, 'branchUrl'> {
  state: 'failed' | 'abandoned';
  /** Another Minion takes its place, so its pull request must not stay open. */
  replaced?: boolean;
}

/** Labels and comments for each way off the path, and back. `turn` counts the parkings. */
export interface AnnounceActivities {
  announceBlock(minion: Assignment, turn: number, block: Block): Promise<void>;
  announceUnblock(minion: Assignment, building: boolean): Promise<void>;
  announceOrphan(minion: Assignment, turn: number): Promise<void>;
  announceUnwatched(minion: WithPull, turn: number, reason: string): Promise<void>;
  announceFarewell(minion: Assignment, farewell: Farewell): Promise<void>;
  announceDone(minion: WithPull, runs: number, usage: Usage, offPath: boolean): Promise<void>;
}

const LOG_IN_COMMENT = 4000;
const PULL_LABELS: Label[] = ['blocked', 'readyToMerge', 'autoMerge', 'needsHumanReview'];

export function announceActivities(deps: Dependencies): AnnounceActivities {
  return {
    async announceBlock(minion, turn, block) {
      const { api } = await siteOf(deps, minion);
      const failures = block.failingCommit ? await readFailures(api, block.failingCommit, LOG_IN_COMMENT) : [];
      const logs = redact(failureDetails(failures), deps.github.secrets());
      const post = comments.blockedComment(minion, turn, block, logs, Date.now());
      // People look at the issue or at the pull request, so both say it all.
      if (minion.pr) {
        await postOnce(api, minion.pr, post);
        await changeLabels(api, minion.pr, { add: ['blocked'], remove: ['readyToMerge'] });
      }
      await postOnce(api, minion.issue, post);
      await changeLabels(api, minion.issue, moveToStage('blocked'));
    },

    async announceUnblock(minion, building) {
      const { api } = await siteOf(deps, minion);
      if (minion.pr) await changeLabels(api, minion.pr, { add: [], remove: ['blocked'] });
      await changeLabels(api, minion.issue, moveToStage(building ? 'inProgress' : 'done'));
    },

    async announceOrphan(minion, turn) {
      const { api } = await siteOf(deps, minion);
      await postOnce(api, minion.issue, comments.orphanedComment(minion, turn, Date.now()));
      if (minion.pr) await changeLabels(api, minion.pr, { add: [], remove: ['readyToMerge'] });
      await changeLabels(api, minion.issue, moveToStage('blocked'));
    },

    async announceUnwatched(minion, turn, reason) {
      const { api } = await siteOf(deps, minion);
      await postOnce(api, minion.pr, unwatchedComment(minion, turn, reason));
      await changeLabels(api, minion.pr, { add: [], remove: ['readyToMerge'] });
    },

    async announceFarewell(minion, farewell) {
      const { api } = await siteOf(deps, minion);
      if (minion.pr) await changeLabels(api, minion.pr, { add: [], remove: PULL_LABELS });
      if (minion.pr && farewell.replaced) await editPull(api, minion.pr, { state: 'closed' });
      const branchUrl = (await readBranch(api, minion.branch)) && webUrl(api, `tree/${encodeRef(minion.branch)}`);
      const failed = farewell.state === 'failed';
      const write = failed ? comments.failedComment : comments.abandonedComment;
      await postOnce(api, minion.issue, write(minion, { ...farewell, branchUrl }, Date.now()));
      await changeLabels(api, minion.issue, moveToStage(failed ? 'failed' : undefined));
    },

    async announceDone(minion, runs, usage, offPath) {
      const { api } = await siteOf(deps, minion);
      // Closing keywords work only on the default branch, and a repository can switch them off.
      if ((await readIssue(api, minion.issue))?.open) await closeIssue(api, minion.issue);
      if (offPath) {
        await changeLabels(api, minion.pr, { add: [], remove: ['blocked', 'needsHumanReview'] });
        await changeLabels(api, minion.issue, moveToStage('done'));
      }
      await postOnce(api, minion.issue, comments.doneComment(minion, runs, usage, Date.now()));
    },
  };
}

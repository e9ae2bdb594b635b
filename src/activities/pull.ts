import {
  needsReviewComment,
  needsReviewPointer,
  pullDescription,
  pullTitle,
  redBaseComment,
  withNoCiNote,
  withoutDraftPrefix,
} from '../domain/comments/pull.ts';
import { type LabelChange, moveToStage } from '../domain/labels.ts';
import { type Account, type Assignment, isAdopted } from '../domain/minion.ts';
import type { StepOf } from '../domain/pull/steps.ts';
import type { Usage } from '../domain/usage.ts';
import { rerunOnce } from '../github/checks.ts';
import { postOnce } from '../github/comments.ts';
import { tolerate } from '../github/errors.ts';
import { readIssue } from '../github/issues.ts';
import { changeLabels, labellingOf, relabel } from '../github/labels.ts';
import { bodyOf } from '../github/markdown.ts';
import * as pulls from '../github/pulls.ts';
import { canWrite } from '../github/trust.ts';
import { type Dependencies, siteOf } from './site.ts';

/** A Minion whose pull request exists. */
export type WithPull = Assignment & { pr: number };

export interface PullActivities {
  /** Opens the pull request, or finishes an early draft. Undefined if the issue has been closed. */
  openPull(minion: Assignment, account: Account, usage: Usage, early: boolean): Promise<number | undefined>;
  markReady(minion: WithPull, noCi: boolean): Promise<void>;
  labelPull(minion: WithPull, change: LabelChange): Promise<void>;
  rerunJobs(minion: WithPull, runs: StepOf<'rerun'>['runs']): Promise<void>;
  reportRedBase(minion: WithPull, baseHead: string, reason: string): Promise<void>;
  askForReview(minion: WithPull, step: StepOf<'ask-for-review'>, turn: number, reason: string): Promise<void>;
  leaveQueue(minion: WithPull): Promise<void>;
}

export function pullActivities(deps: Dependencies): PullActivities {
  return {
    async openPull(minion, account, usage, early) {
      const { api } = await siteOf(deps, minion);
      if (!(await readIssue(api, minion.issue))?.open) return undefined;
      const description = pullDescription(minion, account, usage);
      const title = (draft: boolean): string => pullTitle(minion, draft);
      const { branch, base } = minion;
      const pr = minion.pr ?? (await pulls.openPullOnce(api, { branch, base, title, description, draft: true })).number;
      if (early) return pr;
      await Promise.all([
        minion.pr && pulls.editPull(api, pr, { body: bodyOf(api, description) }),
        changeLabels(api, minion.issue, moveToStage('done')),
        minion.options.autoMerge && changeLabels(api, pr, { add: ['autoMerge'], remove: [] }),
      ]);
      return pr;
    },

    async markReady(minion, noCi) {
      const { api } = await siteOf(deps, minion);
      const pull = await pulls.readPull(api, minion.pr);
      if (pull.state !== 'open') return;
      const title = withoutDraftPrefix(pull.title);
      const body = noCi ? withNoCiNote(pull.body ?? '') : undefined;
      if (title !== pull.title || body) await pulls.editPull(api, minion.pr, { title, body });
      if (pull.draft) await pulls.markReady(api, pull);
    },

    async labelPull(minion, change) {
      const { api } = await siteOf(deps, minion);
      const labelling = change.add.includes('autoMerge') && (await labellingOf(api, minion.pr, 'autoMerge'));
      if (labelling && !(await canWrite(api, labelling.by))) await relabel(api, minion.pr, 'autoMerge');
      await changeLabels(api, minion.pr, change);
    },

    async rerunJobs(minion, runs) {
      const { api } = await siteOf(deps, minion);
      for (const { id, attempt } of runs) await rerunOnce(api, id, attempt);
    },

    async reportRedBase(minion, baseHead, reason) {
      await postOnce((await siteOf(deps, minion)).api, minion.pr, redBaseComment(minion, baseHead, reason));
    },

    async askForReview(minion, { head, quote }, turn, reason) {
      const { api } = await siteOf(deps, minion);
      await postOnce(api, minion.pr, needsReviewComment(minion, head, turn, reason, quote));
      await changeLabels(api, minion.pr, { add: ['needsHumanReview'], remove: [] });
      if (!isAdopted(minion)) await postOnce(api, minion.issue, needsReviewPointer(minion, turn));
    },

    async leaveQueue(minion) {
      const { api } = await siteOf(deps, minion);
      // It may have left by itself; the next look shows.
      await tolerate([422], pulls.dequeue(api, await pulls.readPull(api, minion.pr)));
    },
  };
}

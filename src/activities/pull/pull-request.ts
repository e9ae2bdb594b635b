import type { Usage } from '../../domain/budget/usage.ts';
import { type PullText, planRewording } from '../../domain/conventions/pull-text.ts';
import { type LabelChange, moveToStage } from '../../domain/issue/labels.ts';
import { type Assignment, isAdopted, type PullSummary } from '../../domain/minion/state.ts';
import { post, readSignature } from '../../domain/posts/marker.ts';
import {
  agentsPart,
  needsReviewComment,
  needsReviewPointer,
  proposalComment,
  pullDescription,
  pullTitle,
  redBaseComment,
  withNoCiNote,
  withoutDraftPrefix,
} from '../../domain/posts/pull.ts';
import { isRed } from '../../domain/pull/checks.ts';
import type { StepOf } from '../../domain/pull/steps.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { listOf } from '../../domain/text/format.ts';
import { canWrite } from '../../forge/github/auth/permissions.ts';
import { readChecks, rerunOnce } from '../../forge/github/ci/checks.ts';
import { tolerate } from '../../forge/github/http/errors.ts';
import { postOnce } from '../../forge/github/issues/comments.ts';
import { readIssue } from '../../forge/github/issues/issues.ts';
import { addPlainLabels, changeLabels, labellingOf, relabel } from '../../forge/github/issues/labels.ts';
import * as pulls from '../../forge/github/pulls/pulls.ts';
import { bodyOf } from '../../forge/shared/markdown.ts';
import { type Dependencies, openStep, type StepContext } from '../context/step-context.ts';
import { warnOnce } from '../context/workflow-file.ts';

/** A Minion whose pull request exists. */
export type WithPull = Assignment & { pr: number };

export interface PullActivities {
  /** Opens the pull request, or finishes an early draft. Undefined if the issue has been closed. */
  openPull(minion: Assignment, account: PullSummary, usage: Usage, early: boolean): Promise<number | undefined>;
  /**
   * Changes the title or the description for a check on them, where they are still as Gru wrote them. Answers with what
   * it changed, and with the failed checks that are to run again now.
   */
  rewordPull(
    minion: WithPull,
    account: PullSummary,
    text: PullText,
    head: string,
  ): Promise<{ changed: PullText; checks: string[] }>;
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
      const site = await openStep(deps, minion);
      const { api, config } = site;
      if (!(await readIssue(api, minion.issue))?.open) return undefined;
      const description = pullDescription(minion, account, usage);
      const title = (draft: boolean): string => titleOf(site, minion, account.title, draft);
      const { branch, base } = minion;
      const pr = minion.pr ?? (await pulls.openPullOnce(api, { branch, base, title, description, draft: true })).number;
      if (early) return pr;
      const draft = minion.pr ? await pulls.readPull(api, pr) : undefined;
      const hasOwnTitle = draft && withoutDraftPrefix(draft.title) === titleOf(site, minion, account.earlyTitle, false);
      await Promise.all([
        draft &&
          pulls.editPull(api, pr, {
            body: bodyOf(api, description),
            title: hasOwnTitle ? title(draft.draft) : undefined,
          }),
        changeLabels(api, minion.issue, moveToStage('done')),
        minion.options.autoMerge && changeLabels(api, pr, { add: ['autoMerge'], remove: [] }),
        addPlainLabels(api, pr, config.pr.labels),
      ]);
      return pr;
    },

    async rewordPull(minion, account, text, head) {
      const site = await openStep(deps, minion);
      const { api } = site;
      const [pull, checks] = await Promise.all([pulls.readPull(api, minion.pr), readChecks(api, head)]);
      const asPosted = (part: string): string => readSignature(bodyOf(api, post(minion, 'pr', part)))?.text ?? part;
      const isChore = choreOfBranch(minion.adoption?.branch ?? '') !== undefined && !minion.adoption?.fork;
      const ownTitle = isChore
        ? (account.title ?? minion.title)
        : !isAdopted(minion) && titleOf(site, minion, account.title, false);
      const { fields, done, proposed } = planRewording(
        { title: withoutDraftPrefix(pull.title), body: pull.body ?? '' },
        { title: ownTitle || undefined, body: account.summary ? asPosted(agentsPart(account)) : undefined },
        { title: text.title && titleOf(site, minion, text.title, false), body: text.body && asPosted(text.body) },
      );
      if (fields.title || fields.body) await pulls.editPull(api, minion.pr, fields);
      if (proposed.title || proposed.body) await postOnce(api, minion.pr, proposalComment(minion, proposed));
      const changed = { ...(done.title && { title: text.title }), ...(done.body && { body: text.body }) };
      return { changed, checks: fields.title || fields.body ? checks.filter(isRed).map(({ id }) => id) : [] };
    },

    async markReady(minion, noCi) {
      const { api, config } = await openStep(deps, minion);
      const pull = await pulls.readPull(api, minion.pr);
      if (pull.state !== 'open') return;
      const title = withoutDraftPrefix(pull.title);
      const body = noCi ? withNoCiNote(pull.body ?? '') : undefined;
      if (title !== pull.title || body) await pulls.editPull(api, minion.pr, { title, body });
      if (pull.draft) await pulls.markReady(api, pull);
      const refused = await pulls.requestReviews(api, minion.pr, config.pr.reviewers);
      const problem = `GitHub would not request a review from ${listOf(refused, 10)}. Each of \`pr.reviewers\` needs access to this repository.`;
      await warnOnce(api, minion, 'reviewers', refused.length > 0 ? [problem] : []);
    },

    async labelPull(minion, change) {
      const { api } = await openStep(deps, minion);
      const labelling = change.add.includes('autoMerge') && (await labellingOf(api, minion.pr, 'autoMerge'));
      if (labelling && !(await canWrite(api, labelling.by))) await relabel(api, minion.pr, 'autoMerge');
      await changeLabels(api, minion.pr, change);
    },

    async rerunJobs(minion, runs) {
      const { api } = await openStep(deps, minion);
      for (const { id, attempt } of runs) await rerunOnce(api, id, attempt);
    },

    async reportRedBase(minion, baseHead, reason) {
      await postOnce((await openStep(deps, minion)).api, minion.pr, redBaseComment(minion, baseHead, reason));
    },

    async askForReview(minion, { head, quote }, turn, reason) {
      const { api } = await openStep(deps, minion);
      await postOnce(api, minion.pr, needsReviewComment(minion, head, turn, reason, quote));
      await changeLabels(api, minion.pr, { add: ['needsHumanReview'], remove: [] });
      if (!isAdopted(minion)) await postOnce(api, minion.issue, needsReviewPointer(minion, turn));
    },

    async leaveQueue(minion) {
      const { api } = await openStep(deps, minion);
      // It may have left by itself; the next look shows.
      await tolerate([422], pulls.dequeue(api, await pulls.readPull(api, minion.pr)));
    },
  };
}

function titleOf(
  { api, config }: StepContext,
  minion: Assignment,
  proposed: string | undefined,
  draft: boolean,
): string {
  // An adopted pull request fixes no issue that the template could name.
  const template = isAdopted(minion) ? undefined : config.pr.title;
  return redact(pullTitle(minion, { proposed, template }, draft), api.secrets());
}

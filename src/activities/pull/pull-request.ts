import type { Usage } from '../../domain/budget/usage.ts';
import { type PullText, planRewording } from '../../domain/conventions/pull-text.ts';
import { type LabelChange, moveToStage } from '../../domain/issue/labels.ts';
import type { Assignment, PullSummary } from '../../domain/minion/state.ts';
import { isAdopted } from '../../domain/minion/subject.ts';
import { agentsPart, finishDescription, pullDescription, withNoCiNote } from '../../domain/posts/description.ts';
import { post, readSignature } from '../../domain/posts/marker.ts';
import {
  needsReviewComment,
  needsReviewPointer,
  proposalComment,
  redBaseComment,
  withoutDraftPrefix,
} from '../../domain/posts/pull.ts';
import { isRed } from '../../domain/pull/checks.ts';
import type { StepOf } from '../../domain/pull/steps.ts';
import { listOf, withFencesClosed } from '../../domain/text/format.ts';
import { relabel } from '../../forge/common/labels.ts';
import { requestFirstReviews } from '../../forge/common/review-requests.ts';
import { conversationOf, readSubject } from '../../forge/common/subject.ts';
import type { Conversation } from '../../tracker/types.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import { warnOnce } from '../context/workflow-md.ts';
import { changedText, editText, isOwnChoreTitle, isOwnTitle, titleOf } from './own-text.ts';

/** A Minion whose pull request exists. */
export type WithPull = Assignment & { pr: number };

export interface PullActivities {
  /** Opens the pull request, or finishes an early draft. Undefined if the issue has been closed. */
  openPull(minion: Assignment, pullSummary: PullSummary, usage: Usage, early: boolean): Promise<number | undefined>;
  /**
   * Changes the title or the description to satisfy a check, unless a person has edited them. Returns what it changed,
   * and the failed checks that should now run again.
   */
  rewordPull(
    minion: WithPull,
    pullSummary: PullSummary,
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

/** Opens a Minion's pull request and changes it: text, labels, draft state, review requests and CI reruns. */
export function pullActivities(deps: StepDependencies): PullActivities {
  return {
    async openPull(minion, pullSummary, usage, early) {
      const step = await openStep(deps, minion);
      const { forge, config } = step;
      if (!(await readSubject(forge, minion))?.open) return undefined;
      const description = pullDescription(minion, pullSummary, usage);
      const title = (draft: boolean): string => titleOf(step, minion, pullSummary.title, draft);
      const { branch, base } = minion;
      const pr = minion.pr ?? (await forge.pulls.openOnce({ branch, base, title, description, draft: true })).number;
      if (early) return pr;
      const draft = minion.pr ? await forge.pulls.get(pr) : undefined;
      // The draft prefix is still there if a person has marked the draft ready.
      const hasOwnTitle =
        draft && [true, draft.draft].some((prefix) => isOwnTitle(step, minion, draft, pullSummary.earlyTitle, prefix));
      const onPull = forge.pulls.conversation(pr);
      await Promise.all([
        draft &&
          editText(forge, draft, {
            body: finishDescription(draft.body, forge.render(description)),
            title: hasOwnTitle ? title(draft.draft) : undefined,
          }),
        conversationOf(forge, minion).changeLabels(moveToStage('done')),
        minion.options.autoMerge && onPull.changeLabels({ add: ['autoMerge'], remove: [] }),
        onPull.addPlainLabels(config.pr.labels),
      ]);
      return pr;
    },

    async rewordPull(minion, pullSummary, text, head) {
      const step = await openStep(deps, minion);
      const { forge } = step;
      const [pull, checks] = await Promise.all([forge.pulls.get(minion.pr), forge.ci.checks(head)]);
      const asPosted = (part: string): string => readSignature(forge.render(post(minion, 'pr', part)))?.text ?? part;
      const hasOwnTitle = isAdopted(minion)
        ? isOwnChoreTitle(step, minion, pull, pullSummary.title)
        : isOwnTitle(step, minion, pull, pullSummary.title, pull.draft);
      const { fields, proposed } = planRewording(
        pull,
        {
          title: hasOwnTitle ? pull.title : undefined,
          body: pullSummary.summary ? asPosted(agentsPart(pullSummary)) : undefined,
        },
        {
          title: text.title && titleOf(step, minion, text.title, false),
          body: text.body && asPosted(withFencesClosed(text.body)),
        },
      );
      await editText(forge, pull, fields);
      if (proposed.title || proposed.body)
        await forge.pulls.conversation(minion.pr).postOnce(proposalComment(minion, proposed));
      // Text that was already there does not become Gru's, since the agent may have repeated a person's words.
      const changed = { ...(fields.title && { title: text.title }), ...(fields.body && { body: text.body }) };
      return { changed, checks: fields.title || fields.body ? checks.filter(isRed).map(({ id }) => id) : [] };
    },

    async markReady(minion, noCi) {
      const step = await openStep(deps, minion);
      const { forge, config } = step;
      const pull = await forge.pulls.get(minion.pr);
      if (!pull.open) return;
      const text = changedText(pull, {
        title: isOwnTitle(step, minion, pull, undefined, true) ? withoutDraftPrefix(pull.title) : undefined,
        body: noCi ? withNoCiNote(pull.body) : undefined,
      });
      await (pull.draft ? forge.pulls.markReady(pull, text) : editText(forge, pull, text));
      const refused = await requestFirstReviews(forge, minion.pr, config.pr.reviewers);
      const problem = `GitHub would not request a review from ${listOf(refused, 10)}. Each of \`pr.reviewers\` needs access to this repository.`;
      await warnOnce(forge, minion, 'reviewers', refused.length > 0 ? [problem] : []);
    },

    async labelPull(minion, change) {
      const { forge } = await openStep(deps, minion);
      const onPull = forge.pulls.conversation(minion.pr);
      const labelling = change.add.includes('autoMerge') && (await onPull.whoLabelled('autoMerge'));
      if (labelling && !(await forge.account.canWrite(labelling.by))) await relabel(onPull, 'autoMerge');
      await changePullLabels(onPull, change);
    },

    async rerunJobs(minion, runs) {
      const { forge } = await openStep(deps, minion);
      for (const run of runs) await forge.ci.rerunOnce?.(run);
    },

    async reportRedBase(minion, baseHead, reason) {
      const { forge } = await openStep(deps, minion);
      await forge.pulls.conversation(minion.pr).postOnce(redBaseComment(minion, baseHead, reason));
    },

    async askForReview(minion, { head, quote }, turn, reason) {
      const { forge } = await openStep(deps, minion);
      const onPull = forge.pulls.conversation(minion.pr);
      await onPull.postOnce(needsReviewComment(minion, head, turn, reason, quote));
      await changePullLabels(onPull, { add: ['needsHumanReview'], remove: ['readyToMerge'] });
      if (!isAdopted(minion)) await conversationOf(forge, minion).postOnce(needsReviewPointer(minion, turn));
    },

    async leaveQueue(minion) {
      const { forge } = await openStep(deps, minion);
      await forge.mergeQueue?.dequeue(minion.pr);
    },
  };
}

/** Removes before it adds, so that `readyToMerge` and `needsHumanReview` are never both on the pull request. */
async function changePullLabels(onPull: Conversation, { add, remove }: LabelChange): Promise<void> {
  if (remove.length > 0) await onPull.changeLabels({ add: [], remove });
  if (add.length > 0) await onPull.changeLabels({ add, remove: [] });
}

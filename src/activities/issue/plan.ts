import type { PlanReport, ReviewReport } from '../../domain/agent/reports.ts';
import { labelsOf, moveToStage } from '../../domain/issue/labels.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import * as plans from '../../domain/posts/plan.ts';
import type { RepoApi } from '../../forge/github/index.ts';
import { lastComment, ownKeys, postOnce, postOrEdit } from '../../forge/github/issues/comments.ts';
import { addSubIssue, fileIssueOnce } from '../../forge/github/issues/filing.ts';
import { readIssue } from '../../forge/github/issues/issues.ts';
import { changeLabels, ensureLabels, trustedLabelling } from '../../forge/github/issues/labels.ts';
import { releaseClaim } from '../../forge/github/repo/claims.ts';
import { readRepository } from '../../forge/github/repo/repository.ts';
import { bodyOf, visibleText } from '../../forge/shared/markdown.ts';
import { type Dependencies, openStep } from '../context/step-context.ts';
import { readPlanComment } from './approved-text.ts';

/** Each gives the number of the last comment so far, up to which no go-ahead counts. */
export interface PlanActivities {
  postPlan(
    minion: Assignment,
    report: PlanReport,
    version: number,
    critique?: ReviewReport,
  ): Promise<{ comment: number; fingerprint: string; floor: number }>;
  askAboutPlan(minion: Assignment, version: number): Promise<number>;
  /** Files its sub-issues, if it has any. Undefined if the plan is no longer the approved one. */
  takePlanUp(minion: Assignment, maySplit: boolean): Promise<{ parts: number[]; floor: number } | undefined>;
}

export function planActivities(deps: Dependencies): PlanActivities {
  return {
    async postPlan(minion, report, version, critique) {
      const { api } = await openStep(deps, minion);
      const { issue } = minion;
      const post = plans.planComment(minion, report, version > 1, api.labels.approved, Date.now());
      await ensureLabels(api, ['plan', 'planReady', 'approved']);
      // A Minion that Temporal has forgotten counts its versions from 1 again.
      const isFirst = !(await ownKeys(api, issue)).includes(post.key);
      const comment = await postOrEdit(api, issue, post);
      // Straight after, so that what was said of the version before does not count, and little else is passed over.
      const [floor] = await Promise.all([
        lastComment(api, issue),
        changeLabels(api, issue, { add: [], remove: ['approved', 'plan'] }),
      ]);
      if (critique) await postOrEdit(api, issue, plans.critiqueComment(minion, critique));
      await changeLabels(api, issue, { add: ['planReady'], remove: [] });
      return { comment, fingerprint: plans.planFingerprint(bodyOf(api, post)), floor: isFirst ? comment : floor };
    },

    async askAboutPlan(minion, version) {
      const { api } = await openStep(deps, minion);
      await changeLabels(api, minion.issue, { add: ['planReady'], remove: ['approved'] });
      return postOnce(api, minion.issue, plans.planEditedComment(minion, version, api.labels.approved));
    },

    async takePlanUp(minion, maySplit) {
      const { api } = await openStep(deps, minion);
      const body = minion.plan && (await readPlanComment(api, minion, minion.plan.comment));
      if (!body || plans.planFingerprint(body) !== minion.plan?.fingerprint) return undefined;
      // Pickup would build the parts on the default branch.
      const splits = maySplit && minion.base === (await readRepository(api)).defaultBranch;
      const parts = await fileParts(api, minion, splits ? plans.partsOf(visibleText(plans.planText(body))) : []);
      await changeLabels(api, minion.issue, { add: [], remove: ['planReady', 'approved'] });
      if (parts.length > 0) {
        await postOnce(api, minion.issue, plans.splitComment(minion, parts));
        await changeLabels(api, minion.issue, moveToStage(undefined));
        if (minion.claim) await releaseClaim(api, minion.issue, minion.claim);
      }
      return { parts, floor: await lastComment(api, minion.issue) };
    },
  };
}

/** Each is filed with its label and its blocker at once, so that no Lab can find it out of order. */
async function fileParts(api: RepoApi, minion: Assignment, parts: plans.Part[]): Promise<number[]> {
  const numbers: number[] = [];
  const merges = parts.length > 0 && (minion.options.autoMerge || (await asksToMerge(api, minion.issue)));
  for (const [index, part] of parts.entries()) {
    const description = plans.partDescription(minion, part, index, parts.length, numbers.at(-1));
    const issue = await fileIssueOnce(api, part.title, description, {
      since: minion.startedAt,
      labels: merges ? ['todo', 'autoMerge'] : ['todo'],
    });
    await addSubIssue(api, minion.issue, issue);
    numbers.push(issue.number);
  }
  return numbers;
}

async function asksToMerge(api: RepoApi, number: number): Promise<boolean> {
  const labels = labelsOf((await readIssue(api, number))?.labels ?? [], api.labels);
  return labels.includes('autoMerge') && (await trustedLabelling(api, number, 'autoMerge')) !== undefined;
}

import type { PlanReport, ReviewReport } from '../../domain/agent/reports.ts';
import { labelsOf, moveToStage } from '../../domain/issue/labels.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import { readSignature } from '../../domain/posts/marker.ts';
import * as plans from '../../domain/posts/plan.ts';
import { trustedLabelling } from '../../forge/common/labels.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import { conversationOf, issueKeyOf, itemOf, readSubject } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import { readPlanComment } from './approved-text.ts';

/** Each returns the position of the latest comment (`floor`). Only an approval after that position counts. */
export interface PlanActivities {
  postPlan(
    minion: Assignment,
    report: PlanReport,
    version: number,
    critique?: ReviewReport,
  ): Promise<{ comment: number; fingerprint: string; floor: number }>;
  askAboutPlan(minion: Assignment, version: number): Promise<number>;
  /** Applies the approved plan and files its sub-issues, if any. Returns undefined if the plan has changed since. */
  takePlanUp(minion: Assignment, maySplit: boolean): Promise<{ parts: number[]; floor: number } | undefined>;
}

/** Posts a plan on the issue for approval, and applies it once it is approved. */
export function planActivities(deps: StepDependencies): PlanActivities {
  return {
    async postPlan(minion, report, version, critique) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const content = [minion, report, version > 1, forge.labels.approved, Date.now()] as const;
      const fingerprint = plans.planFingerprint(forge.render(plans.planComment(...content)));
      const post = plans.planComment(...content, fingerprint);
      await forge.repository.ensureLabels(['plan', 'planReady', 'approved']);
      // `version` cannot tell this: it starts from 1 again if Temporal has lost the Minion's history.
      const isFirst = !(await conversation.postedKeys()).includes(post.key);
      if (!isFirst) await keepEditedPlan(forge, minion, post.key);
      const comment = await conversation.postOrEdit(post);
      // Do this right after posting, so that approvals of the previous version do not count and few new comments are
      // missed.
      const [lastPosition] = await Promise.all([
        conversation.lastPosition(),
        conversation.changeLabels({ add: [], remove: ['approved', 'plan'] }),
      ]);
      if (critique) await conversation.postOrEdit(plans.critiqueComment(minion, critique));
      await conversation.changeLabels({ add: ['planReady'], remove: [] });
      return { comment, fingerprint, floor: isFirst ? comment : lastPosition };
    },

    async askAboutPlan(minion, version) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      await conversation.changeLabels({ add: ['planReady'], remove: ['approved'] });
      return conversation.postOnce(plans.planEditedComment(minion, version, forge.labels.approved));
    },

    async takePlanUp(minion, maySplit) {
      const { forge } = await openStep(deps, minion);
      const conversation = conversationOf(forge, minion);
      const body = minion.plan && (await readPlanComment(forge, minion, minion.plan.comment));
      if (!body || plans.planFingerprint(body) !== minion.plan?.fingerprint) return undefined;
      // Split only on the default branch, because pickup would build the sub-issues there.
      const splits = maySplit && minion.base === (await forge.repository.get()).defaultBranch;
      const parts = await fileParts(forge, minion, splits ? plans.partsOf(visibleText(plans.planText(body))) : []);
      await conversation.changeLabels({ add: [], remove: ['planReady', 'approved'] });
      if (parts.length > 0) {
        await conversation.postOnce(plans.splitComment(minion, parts));
        await conversation.changeLabels(moveToStage(undefined));
        if (minion.claim) await forge.claims.release(itemOf(minion), minion.claim);
      }
      return { parts, floor: await conversation.lastPosition() };
    },
  };
}

/** A revision replaces the plan's comment, so first copy a text that a person has edited. */
async function keepEditedPlan(forge: Forge, minion: Assignment, key: string): Promise<void> {
  const comments = await forge.state.comments({ issue: issueKeyOf(minion) }, []);
  const plan = comments.find(({ standing, body }) => standing === 'self' && readSignature(body)?.marker?.key === key);
  const copy = plan && plans.editedPlanCopy(minion, plan.body);
  if (copy) await conversationOf(forge, minion).postOnce(copy);
}

/** Files each sub-issue with its label and its blocker in one request, so that no Lab can pick it up out of order. */
async function fileParts(forge: Forge, minion: Assignment, parts: plans.Part[]): Promise<number[]> {
  const numbers: number[] = [];
  const merges = parts.length > 0 && (minion.options.autoMerge || (await asksToMerge(forge, minion)));
  for (const [index, part] of parts.entries()) {
    const description = plans.partDescription(minion, part, index, parts.length, numbers.at(-1));
    const issue = await forge.tracker.fileOnce(part.title, description, {
      since: minion.startedAt,
      labels: merges ? ['todo', 'autoMerge'] : ['todo'],
    });
    await forge.tracker.addSubIssue?.(issueKeyOf(minion), issue);
    numbers.push(issueNumberOf(issue.key));
  }
  return numbers;
}

async function asksToMerge(forge: Forge, minion: Assignment): Promise<boolean> {
  const labels = labelsOf((await readSubject(forge, minion))?.labels ?? [], forge.labels);
  return (
    labels.includes('autoMerge') &&
    (await trustedLabelling(forge, conversationOf(forge, minion), 'autoMerge')) !== undefined
  );
}

import { join } from 'node:path';
import { z } from 'zod';
import type { TaskFile } from '../../domain/agent/reports.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import { planFingerprint, planText } from '../../domain/posts/plan.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import { fingerprint, type IssueText } from '../../forge/common/issue-text.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import { issueKeyOf, readSubject } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { readJson, readText, writeAtomic, writeJson } from '../../os/files.ts';
import type { Issue } from '../../tracker/types.ts';
import type { StepContext } from '../context/step-context.ts';

const issueText = z.object({ number: z.number(), title: z.string(), body: z.string() });

/**
 * Returns the approved issue text for an agent, and saves it as `issue.json`. If the text on the forge is no longer the
 * approved one, it sets `isEdited` and returns the saved text, so that a run that has started can finish. `known` is
 * the issue's text if the caller has just read it.
 */
export async function syncApprovedIssue(
  { forge, dir }: StepContext,
  minion: Assignment,
  known?: IssueText,
): Promise<{ issue: TaskFile['issue']; isEdited: boolean }> {
  const savedCopy = join(dir, 'issue.json');
  const subject = subjectOf(minion);
  if (subject.kind === 'adopted')
    return { issue: await textOfPull(forge, subject.pr, await readSubject(forge, minion)), isEdited: false };
  const current = known ?? (await readSubject(forge, minion));
  if (current && fingerprint(current) === minion.approved) {
    const issue = { number: minion.issue, title: visibleTitle(current.title), body: visibleText(current.body) };
    await writeJson(savedCopy, issue);
    return { issue, isEdited: false };
  }
  const issue = (await readJson(savedCopy, issueText)) ?? { number: minion.issue, title: minion.title, body: '' };
  return { issue, isEdited: true };
}

/**
 * A pull request's text for an agent. The text is left out unless the author has write access: the author can change it
 * at any time, and a bot quotes release notes that anyone may have written.
 */
export async function textOfPull(
  forge: Forge,
  number: number,
  pull: Pick<Issue, 'author' | 'title' | 'body'> | undefined,
): Promise<TaskFile['issue']> {
  if (pull?.author && (await forge.account.canWrite(pull.author)))
    return { number, title: visibleTitle(pull.title), body: visibleText(pull.body) };
  const body = 'Its description is not from someone with write access, and is left out. The diff shows what it is for.';
  return { number, title: `Pull request ${number}`, body };
}

/**
 * Returns the approved plan, if there is one, and saves it as `plan.md`. If the plan's comment was edited or deleted,
 * it returns the saved text. `isEdited` is set only for an edit.
 */
export async function syncApprovedPlan(
  { forge, dir }: StepContext,
  minion: Assignment,
): Promise<{ plan?: string | undefined; isEdited?: boolean }> {
  if (!minion.plan) return {};
  const savedCopy = join(dir, 'plan.md');
  const body = await readPlanComment(forge, minion, minion.plan.comment);
  if (!body || planFingerprint(body) !== minion.plan.fingerprint)
    return { plan: await readText(savedCopy), isEdited: Boolean(body) };
  const plan = visibleText(planText(body));
  await writeAtomic(savedCopy, plan);
  return { plan };
}

/** Returns undefined if the comment was deleted, or was edited by someone without write access. */
export async function readPlanComment(forge: Forge, minion: Assignment, comment: number): Promise<string | undefined> {
  const comments = await forge.state.comments({ issue: issueKeyOf(minion) }, []);
  return comments.find(({ number }) => number === comment)?.body || undefined;
}

import type { Job } from '../../domain/agent/jobs.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import type { Overview } from '../../forge/records.ts';
import type { StepContext } from '../context/step-context.ts';

/** Whether a Minion's work is open, with whatever else the same request returned. */
export type WorkState = Pick<Overview, 'open' | 'head'> & Partial<Overview>;

const TASKS_WITH_COMMENTS: Job['task'][] = ['plan', 'implement', 'fix-review', 'answer-feedback', 'judge'];

/** Chooses the one request that also returns the most of what the job's prompt needs. */
export async function readWorkState({ forge, config }: StepContext, minion: Assignment, job: Job): Promise<WorkState> {
  const subject = subjectOf(minion);
  if (TASKS_WITH_COMMENTS.includes(job.task)) return forge.state.overview(subject, config.trust.bots);
  if (subject.pr !== undefined || subject.issue === undefined) return forge.state.openState(subject);
  const issue = await forge.tracker.get(subject.issue);
  // An issue with another key has been transferred.
  return { open: issue?.key === subject.issue && issue.open, head: undefined, text: issue };
}

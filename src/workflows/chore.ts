import { sleep } from '@temporalio/workflow';
import type { LabActivities } from '../activities/index.ts';
import { fullName } from '../domain/core/repo.ts';
import { labActivities } from './runtime/activities.ts';
import { faultOf } from './runtime/faults.ts';

/** One scheduled run of a chore. Returns a line for each repository. A failure in one does not stop the others. */
export async function chore(name: string, lab: string): Promise<string[]> {
  async function attempt<T>(summary: string, step: (activities: LabActivities) => Promise<T>): Promise<T | string> {
    for (;;) {
      try {
        return await step(labActivities(lab, summary, { scheduleToStartTimeout: '12h' }));
      } catch (error) {
        const fault = faultOf(error);
        if (!fault) throw error;
        if (fault.kind !== 'limited')
          return `Not done. ${fault.kind === 'unserved' ? `The Lab ${lab} is not running` : fault.message}`;
        await sleep(Math.max(fault.until - Date.now(), 1000));
      }
    }
  }

  const found = await attempt('Find its repositories', (activities) => activities.choreRepos(name));
  if (typeof found === 'string') return [found];
  const lines = found.problem ? [`Not done. ${found.problem}`] : [];
  for (const repo of found.repos)
    lines.push(
      `${fullName(repo)}: ${await attempt(fullName(repo), (activities) => activities.beginChore(name, repo))}`,
    );
  return lines;
}

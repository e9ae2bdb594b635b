import { join } from 'node:path';
import { cancellationSignal } from '@temporalio/activity';
import { z } from 'zod';
import type { AgentOutcome } from '../agents/types.ts';
import { agentSettings } from '../config/agents.ts';
import { digest } from '../domain/digest.ts';
import { type Heard, isReadOnly, type Job, type Moot, type RunOrder, type RunResult } from '../domain/jobs.ts';
import { commitMessage } from '../domain/names.ts';
import { bounded, type Task } from '../domain/reports.ts';
import { recoverFrom } from '../domain/runs.ts';
import { readVitals } from '../github/pulse.ts';
import { exists, readJson, writeJson } from '../os/files.ts';
import { type GatheredBrief, gatherBrief } from './brief.ts';
import { type Dependencies, type Site, siteOf } from './site.ts';

export interface AgentActivities {
  runAgent(order: RunOrder): Promise<RunResult<Task> | Moot>;
}

const heardSchema = z.object({ messages: z.array(z.string()), briefedUpTo: z.number() });

export function agentActivities(deps: Dependencies): AgentActivities {
  const { git } = deps;

  /** Gives the worktree's head. A run that only reads what Gru has just pushed needs no fetch. */
  async function prepare({ workspace }: Site, job: Job, headOfPull: string | undefined): Promise<string> {
    const local = isReadOnly(job.task) ? await git.settledHead(workspace) : undefined;
    return local && local === (headOfPull ?? local) ? local : (await git.prepare(workspace)).head;
  }

  async function converse(
    site: Site,
    order: RunOrder,
    brief: GatheredBrief,
    timeoutMs: number | undefined,
  ): Promise<[AgentOutcome<Task>, Heard]> {
    const { minion, job, run } = order;
    const { config, dir, workspace } = site;
    const readOnly = isReadOnly(job.task);
    // A run that has ended is not repeated, so what its agent heard is what was there when it last started.
    const heardFile = join(dir, 'runs', run, 'heard.json');
    let noted: Promise<void> | undefined;
    const outcome = await deps.agents.run({
      agent: agentSettings(config, config.tasks[job.task]?.agent ?? minion.agent),
      task: job.task,
      minionId: minion.id,
      dir,
      cwd: workspace.checkout,
      mirror: workspace.mirror,
      run,
      conversation: readOnly ? run : 'main',
      prompt: await deps.prompts.render(brief),
      taskFile: { task: job.task, issue: brief.issue, feedback: brief.feedback.map(({ earlier: _, ...item }) => item) },
      readOnly,
      env: await git.identityEnv(),
      signal: cancellationSignal(),
      timeoutMs,
      onEvent({ type }) {
        if (type !== 'started' || noted) return;
        // Without the note the agent only hears the same thing twice.
        noted = writeJson(heardFile, { messages: order.messages.map(digest), briefedUpTo: brief.briefedUpTo }).catch(
          () => {},
        );
      },
    });
    await noted;
    const heard = (await readJson(heardFile, heardSchema)) ?? { messages: [], briefedUpTo: 0 };
    // An agent that did not get as far as a report may not have read a word, so the next run is told again.
    return [outcome, outcome.kind === 'reported' ? heard : { ...heard, messages: [] }];
  }

  /** Leaves the worktree clean, and says by git whether the run did what it was for. */
  async function conclude({ workspace }: Site, { minion, job }: RunOrder, headBefore: string): Promise<boolean> {
    if (isReadOnly(job.task)) {
      await git.discardChanges(workspace, headBefore);
      return true;
    }
    const subject = job.task === 'implement' ? minion.title : `Finish the ${job.task} run`;
    const { changesSomething } = await git.settle(workspace, commitMessage(minion.id, subject));
    return job.task === 'resolve-conflict' ? git.contains(workspace, job.theirs) : changesSomething;
  }

  return {
    async runAgent(order) {
      const { minion, job, failures } = order;
      const site = await siteOf(deps, minion);
      // A pause, a wait for a slot or a dead Lab may lie between the decision and this moment.
      const [vitals] = await readVitals(site.api, [minion]);
      if (vitals?.open === false) return { next: 'moot' };
      const head = await prepare(site, job, vitals?.head);
      const timeoutMs =
        (job.task === 'review' ? minion.options.reviewTimeoutMs : undefined) ?? minion.options.timeoutMs;
      const brief = await gatherBrief(deps, site, order);
      // A run that has begun is seen through, since the worktree may hold half of its work.
      const isStale = brief.isMoot || (job.task === 'fix-ci' && !job.inQueue && vitals?.head !== job.commit);
      if (isStale && !(await exists(join(site.dir, 'runs', order.run)))) return { next: 'moot' };
      const [outcome, heard] = await converse(site, order, brief, timeoutMs);
      const succeeded = outcome.kind !== 'unavailable' && (await conclude(site, order, head));
      const { usage } = outcome;
      if (outcome.kind === 'reported')
        return { next: 'reported', report: bounded(outcome.report), succeeded, usage, heard };
      const { max_retry_attempts: maxRetries, max_retry_backoff_secs } = site.config.daemon;
      const policy = { maxRetries, maxBackoff: max_retry_backoff_secs * 1000, timeoutMs };
      return { ...recoverFrom(outcome, failures, policy, Date.now()), usage, heard };
    },
  };
}

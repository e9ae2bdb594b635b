import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { isReadOnly, type RunRequest } from '../../domain/agent/jobs.ts';
import {
  type CapUsage,
  capUsages,
  countCommits,
  describeCapUsage,
  dollarsLeft,
  nearing,
  reached,
  type Spent,
} from '../../domain/budget/caps.ts';
import { addEntry, dayOf, type SpendingTotal, totalOf } from '../../domain/budget/spending.ts';
import { addUsage, type Usage } from '../../domain/budget/usage.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { post } from '../../domain/posts/marker.ts';
import { conversationOf, isTaskWithoutIssue } from '../../forge/common/subject.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/** The budget of one agent run. */
export interface RunBudget {
  /** Aborted when a cap is reached. The reason is the `CapUsage` of that cap. */
  exhausted: AbortSignal;
  /** What this run has used so far, over all of its attempts. */
  used(): Usage;
  dollarsLeft(): number | undefined;
  /** The dollar cap that is closest to its limit. It is reported when an agent stops itself just below a cap. */
  tightest(): CapUsage | undefined;
  /** Records all further time and tokens under this agent. */
  begin(agent: string): void;
  spend(total: Usage): void;
  close(): Promise<void>;
}

const TICK = 1000;
const TICKS_PER_SAVE = 5;

/** Records one run's spending as it happens, warns near a cap, and signals when a cap is reached. */
export async function openRunBudget(
  deps: Pick<Dependencies, 'config' | 'git' | 'spending'>,
  step: StepContext,
  request: RunRequest,
): Promise<RunBudget> {
  const { minion, job, run } = request;
  const isTask = taskOf(minion) !== undefined;
  const account = await deps.spending.open(minion.repo, minion.issue);
  const { spending } = account;
  const stop = new AbortController();
  // The caps on commits and CI runs apply only to a branch that Gru pushes repeatedly.
  const changesCode = !isReadOnly(job.task) && !isTask;
  const warnings: Promise<unknown>[] = [];
  let caps = step.config.budget;
  let commits = changesCode ? request.commits : undefined;
  let agent: string | undefined;
  let recordedAt = 0;
  let ticks = 0;

  const used = (): Usage => {
    const { input, output, costUsd } = totalOf(
      spending.entries.filter((entry) => entry.minion === minion.id && entry.run === run),
    );
    return { input, output, costUsd };
  };

  function spentSoFar(): Spent {
    // After a move between Labs, the Minion's own total may be higher than this Lab's records.
    // Tasks without an issue share one spending record, but each has its own cap.
    const counted = spending.entries.filter((entry) => !isTaskWithoutIssue(minion) || entry.minion === minion.id);
    const [recorded, known] = [totalOf(counted), addUsage(request.spent, used())];
    const issue: SpendingTotal =
      known.input + known.output > recorded.input + recorded.output ? { ...known, ms: recorded.ms } : recorded;
    return { issue, day: account.today(), commits, ciRuns: changesCode ? request.ciRuns : undefined };
  }

  function warn(capUsage: CapUsage): void {
    const day = capUsage.key.startsWith('day') ? `-${dayOf(Date.now())}` : '';
    const key = `${capUsage.key}-${capUsage.cap}${day}${isTask ? `-${minion.id}` : ''}`;
    if (spending.warned.includes(key)) return;
    spending.warned.push(key);
    const message = `${describeCapUsage(capUsage)}. Minion ${minion.id} stops when that is reached.`;
    warnings.push(
      Promise.allSettled([
        appendEvent(eventsFile(step.dir), { type: 'warning', message }),
        !isTask && conversationOf(step.forge, minion).postOnce(post(minion, `budget-${key}`, `⚠️ ${message}`)),
      ]),
    );
  }

  function record(total?: Usage): void {
    const now = performance.now();
    const to = agent && { day: dayOf(Date.now()), minion: minion.id, run, task: job.task, agent };
    if (to) spending.entries = addEntry(spending.entries, to, total, now - recordedAt);
    recordedAt = now;
    const reachedCap = reached(caps, spentSoFar());
    if (reachedCap) stop.abort(reachedCap);
    else nearing(caps, spentSoFar()).forEach(warn);
  }

  async function tick(): Promise<void> {
    record();
    if (++ticks % TICKS_PER_SAVE !== 0) return;
    caps = (await deps.config()).budget;
    if (changesCode) commits = countCommits((await deps.git.progress(step.workspace)).commits);
    await account.save();
  }

  record();
  // Ignore a failed tick, because the next tick or `close` repeats its work.
  const timer = setInterval(() => tick().catch(() => {}), TICK);
  return {
    exhausted: stop.signal,
    used,
    dollarsLeft: () => dollarsLeft(caps, spentSoFar()),
    tightest: () => capUsages({ issue_usd: caps.issue_usd, day_usd: caps.day_usd }, spentSoFar(), 0)[0],
    begin(name) {
      record();
      agent = name;
    },
    spend: record,
    async close() {
      clearInterval(timer);
      record();
      await Promise.all([account.save(), ...warnings]);
    },
  };
}

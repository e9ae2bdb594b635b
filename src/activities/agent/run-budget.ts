import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { isReadOnly, type RunRequest } from '../../domain/agent/jobs.ts';
import {
  type CapUsage,
  capUsages,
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
import { conversationOf, isTaskWithoutIssue } from '../../forge/shared/subject.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/** Books one run's spending as it happens, warns near a cap, and says when to stop. */
export interface RunBudget {
  /** Aborted, with the `Reading` as its reason, once a cap is reached. */
  empty: AbortSignal;
  /** What this run has used so far, over all of its attempts. */
  used(): Usage;
  dollarsLeft(): number | undefined;
  /** The fullest cap in dollars, for an agent that stopped itself just short of it. */
  tightest(): CapUsage | undefined;
  /** From now on the time and the tokens are this agent's. */
  begin(agent: string): void;
  spend(total: Usage): void;
  close(): Promise<void>;
}

const TICK = 1000;
const TICKS_PER_SAVE = 5;

export async function openRunBudget(
  deps: Pick<Dependencies, 'config' | 'git' | 'spending'>,
  site: StepContext,
  order: RunRequest,
): Promise<RunBudget> {
  const { minion, job, run } = order;
  const isTask = taskOf(minion) !== undefined;
  const account = await deps.spending.open(minion.repo, minion.issue);
  const { spending } = account;
  const stop = new AbortController();
  // The caps on commits and CI runs are for a branch that Gru pushes again and again.
  const changesCode = !isReadOnly(job.task) && !isTask;
  const warnings: Promise<unknown>[] = [];
  let caps = site.config.budget;
  let commits = changesCode ? order.commits : undefined;
  let agent: string | undefined;
  let bookedAt = 0;
  let ticks = 0;

  const used = (): Usage => {
    const { input, output, costUsd } = totalOf(
      spending.entries.filter((entry) => entry.minion === minion.id && entry.run === run),
    );
    return { input, output, costUsd };
  };

  function tally(): Spent {
    // After a move between Labs, the Minion knows of more than these books do.
    // Tasks that have no issue share a book, but not a cap.
    const counted = spending.entries.filter((entry) => !isTaskWithoutIssue(minion) || entry.minion === minion.id);
    const [booked, known] = [totalOf(counted), addUsage(order.spent, used())];
    const issue: SpendingTotal =
      known.input + known.output > booked.input + booked.output ? { ...known, ms: booked.ms } : booked;
    return { issue, day: account.today(), commits, ciRuns: changesCode ? order.ciRuns : undefined };
  }

  function warn(reading: CapUsage): void {
    const day = reading.key.startsWith('day') ? `-${dayOf(Date.now())}` : '';
    const key = `${reading.key}-${reading.cap}${day}${isTask ? `-${minion.id}` : ''}`;
    if (spending.warned.includes(key)) return;
    spending.warned.push(key);
    const message = `${describeCapUsage(reading)}. Minion ${minion.id} stops when that is reached.`;
    warnings.push(
      Promise.allSettled([
        appendEvent(eventsFile(site.dir), { type: 'warning', message }),
        !isTask && conversationOf(site.forge, minion).postOnce(post(minion, `budget-${key}`, `⚠️ ${message}`)),
      ]),
    );
  }

  function enter(total?: Usage): void {
    const now = performance.now();
    const to = agent && { day: dayOf(Date.now()), minion: minion.id, run, task: job.task, agent };
    if (to) spending.entries = addEntry(spending.entries, to, total, now - bookedAt);
    bookedAt = now;
    const full = reached(caps, tally());
    if (full) stop.abort(full);
    else nearing(caps, tally()).forEach(warn);
  }

  async function tick(): Promise<void> {
    enter();
    if (++ticks % TICKS_PER_SAVE !== 0) return;
    caps = (await deps.config()).budget;
    if (changesCode) commits = (await deps.git.progress(site.workspace)).commits.length;
    await account.save();
  }

  enter();
  // What a tick cannot do, the next one or the closing does.
  const timer = setInterval(() => tick().catch(() => {}), TICK);
  return {
    empty: stop.signal,
    used,
    dollarsLeft: () => dollarsLeft(caps, tally()),
    tightest: () => capUsages({ issue_usd: caps.issue_usd, day_usd: caps.day_usd }, tally(), 0)[0],
    begin(name) {
      enter();
      agent = name;
    },
    spend: enter,
    async close() {
      clearInterval(timer);
      enter();
      await Promise.all([account.save(), ...warnings]);
    },
  };
}

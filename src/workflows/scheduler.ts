import {
  allHandlersFinished,
  condition,
  defineQuery,
  defineUpdate,
  makeContinueAsNewFunc,
  setHandler,
  upsertMemo,
} from '@temporalio/workflow';
import { digest } from '../domain/core/digest.ts';
import { issueName } from '../domain/core/repo.ts';
import { counterOf } from '../domain/minion/ids.ts';
import {
  type Admission,
  holdersToCheck,
  nextAdmission,
  nextDeadline,
  QUEUE_MEMO_KEY,
  type SchedulerState,
  viewOf,
  wantedPickups,
} from '../domain/queue/schedule.ts';
import { onSharedQueue } from './runtime/activities.ts';
import { isHistoryLong } from './runtime/history.ts';
import { ALLOCATE_ID, LABS_MEMO_KEY, type SchedulerSignals, STATUS_QUERY } from './runtime/messages.ts';
import { type Handlers, handleSignals, signal } from './runtime/signals.ts';

const AUDIT_EVERY = 30_000;
/** How long a candidate that was just started is skipped, unless it changes. */
const TRIED_FOR = 10 * 60_000;

/** One runs in each namespace. Assigns Minion IDs, and admits Minions and labelled issues as slots become free. */
export async function scheduler(state: SchedulerState): Promise<never> {
  let signalled = false;
  const published = new Map<string, string>();
  let auditAt = Date.now() + AUDIT_EVERY;
  registerHandlers(state, () => {
    signalled = true;
  });

  while (!isHistoryLong()) {
    signalled = false;
    await directWatchers(state);
    const admission = nextAdmission(state, Date.now());
    if (admission) {
      await admit(state, admission);
      continue;
    }
    for (const [key, part] of Object.entries(memoOf(state))) {
      if (digest(part) !== published.get(key)) upsertMemo({ [key]: part });
      published.set(key, digest(part));
    }

    const holders = holdersToCheck(state, Date.now());
    if (holders.length > 0 && Date.now() >= auditAt) {
      auditAt = Date.now() + AUDIT_EVERY;
      // A terminated Minion cannot release its own permit.
      for (const workflowId of await onSharedQueue('Find Minions that were terminated')
        .findEnded(holders)
        .catch(() => []))
        forget(state, workflowId);
      continue;
    }
    const until = Math.min(nextDeadline(state, Date.now()) ?? Infinity, holders.length > 0 ? auditAt : Infinity);
    await (until === Infinity ? condition(() => signalled) : condition(() => signalled, until - Date.now()));
  }
  await condition(allHandlersFinished);
  return makeContinueAsNewFunc<typeof scheduler>({ memo: memoOf(state) })(state);
}

/** Uses two memo keys, so that a Lab's announcement does not rewrite the queue, which can be long. */
function memoOf(state: SchedulerState): Record<string, unknown> {
  const { labs, ...queue } = viewOf(state, Date.now());
  return { [QUEUE_MEMO_KEY]: queue, [LABS_MEMO_KEY]: labs };
}

function registerHandlers(state: SchedulerState, onSignal: () => void): void {
  setHandler(defineQuery(STATUS_QUERY), () => state);
  // `lowest` is the caller's high-water mark of IDs, in case Temporal's data was lost.
  setHandler(defineUpdate<number, [number]>(ALLOCATE_ID), (lowest) => {
    state.nextId = Math.max(state.nextId, lowest) + 1;
    return state.nextId - 1;
  });
  const handlers: Handlers<SchedulerSignals> = {
    requestPermit(request) {
      delete state.permits[request.workflowId];
      if (!state.waiting.some(({ workflowId }) => workflowId === request.workflowId)) state.waiting.push(request);
    },
    holdPermit(workflowId, lab) {
      state.permits[workflowId] = lab;
    },
    releasePermit(workflowId, hasOpenPull) {
      forget(state, workflowId);
      if (hasOpenPull) state.open[workflowId] = true;
    },
    announceLab(lab, announcement) {
      state.labs[lab] = { ...announcement, seenAt: Date.now() };
      state.nextId = Math.max(state.nextId, announcement.nextId);
    },
    reportRepo(key, report) {
      if (report.offer || report.problem) state.reports[key] = report;
      else delete state.reports[key];
      // Recovered Minions keep their old IDs, so do not assign those IDs to new Minions.
      const recovered = report.offer?.candidates.map(({ stray }) => counterOf(stray?.own?.id ?? '') ?? -1) ?? [];
      state.nextId = Math.max(state.nextId, ...recovered.map((counter) => counter + 1));
    },
  };
  handleSignals<SchedulerSignals>(handlers, onSignal);
}

async function directWatchers(state: SchedulerState): Promise<void> {
  const wanted = wantedPickups(state, Date.now());
  const keys = [...new Set([...wanted.keys(), ...Object.keys(state.watching)])];
  const changed = keys.filter((key) => digest(wanted.get(key)?.order) !== digest(state.watching[key]?.order));
  const orders = changed.flatMap(
    (key) => wanted.get(key) ?? (state.watching[key] ? { repo: state.watching[key].repo } : []),
  );
  for (const key of changed) {
    const order = wanted.get(key);
    delete state.reports[key];
    if (order) state.watching[key] = { ...order, since: Date.now() };
    else delete state.watching[key];
  }
  if (orders.length > 0)
    await onSharedQueue('Tell watchers what to pick up')
      .directWatchers(orders)
      .catch(() => {});
}

async function admit(state: SchedulerState, admission: Admission): Promise<void> {
  const { lab } = admission;
  if ('request' in admission) {
    const { workflowId } = admission.request;
    forget(state, workflowId);
    state.permits[workflowId] = lab;
    if (!(await signal(workflowId, 'admitted', lab))) forget(state, workflowId);
    return;
  }
  const { offer, candidate, workflowId } = admission.pick;
  const now = Date.now();
  state.tried = Object.fromEntries(Object.entries(state.tried).filter(([, { until }]) => until > now));
  state.tried[workflowId] = { version: candidate.version, until: now + TRIED_FOR };
  state.permits[workflowId] = lab;
  const counter = candidate.stray?.own ? 0 : state.nextId++;
  const choice = { offer: { ...offer, candidates: [] }, candidate, workflowId };
  const starting = onSharedQueue(`Start ${issueName(offer.repo, candidate.issue)}`).pickUp(choice, lab, counter, now);
  if (!(await starting.catch(() => false))) delete state.permits[workflowId];
}

function forget(state: SchedulerState, workflowId: string): void {
  delete state.permits[workflowId];
  delete state.open[workflowId];
  state.waiting = state.waiting.filter((request) => request.workflowId !== workflowId);
}

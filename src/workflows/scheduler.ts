import {
  allHandlersFinished,
  condition,
  continueAsNew,
  defineQuery,
  defineUpdate,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { labWithRoom, type SchedulerState } from '../domain/schedule.ts';
import { anywhere } from './activities.ts';
import { ALLOCATE_ID, type SchedulerSignals, STATUS_QUERY } from './messages.ts';
import { handleSignals, tell } from './signals.ts';

const AUDIT_EVERY = 30_000;

/** One for each namespace. Hands out Minion IDs, and admits Minions as slots come free. */
export async function scheduler(state: SchedulerState): Promise<never> {
  const release = (workflowId: string): void => {
    delete state.permits[workflowId];
    state.waiting = state.waiting.filter((request) => request.workflowId !== workflowId);
  };
  setHandler(defineQuery(STATUS_QUERY), () => state);
  // `floor` is the caller's high-water mark, in case this Temporal has forgotten.
  setHandler(defineUpdate<number, [number]>(ALLOCATE_ID), (floor) => {
    state.nextId = Math.max(state.nextId, floor) + 1;
    return state.nextId - 1;
  });
  handleSignals<SchedulerSignals>({
    requestPermit(request) {
      delete state.permits[request.workflowId];
      if (!state.waiting.some(({ workflowId }) => workflowId === request.workflowId)) state.waiting.push(request);
    },
    holdPermit(workflowId, lab) {
      state.permits[workflowId] = lab;
    },
    releasePermit: release,
    announceLab(lab, presence) {
      state.labs[lab] = { ...presence, seenAt: Date.now() };
    },
  });

  const mayAdmit = (): boolean => state.waiting.length > 0 && labWithRoom(state, Date.now()) !== undefined;
  const isLong = (): boolean => workflowInfo().continueAsNewSuggested;
  while (!isLong()) {
    await condition(() => state.waiting.length > 0 || isLong());
    if (mayAdmit()) await admitNext(state);
    else if (!(await condition(() => mayAdmit() || isLong(), AUDIT_EVERY))) {
      // A Minion that was terminated cannot give its permit back.
      const ended = await anywhere('Find permits that nobody holds')
        .findEnded(Object.keys(state.permits))
        .catch(() => []);
      for (const workflowId of ended) delete state.permits[workflowId];
    }
  }
  await condition(allHandlersFinished);
  return continueAsNew<typeof scheduler>(state);
}

async function admitNext(state: SchedulerState): Promise<void> {
  const lab = labWithRoom(state, Date.now(), state.waiting[0]?.preferredLab);
  const request = lab && state.waiting.shift();
  if (!lab || !request) return;
  state.permits[request.workflowId] = lab;
  if (!(await tell(request.workflowId, 'admitted', lab))) delete state.permits[request.workflowId];
}

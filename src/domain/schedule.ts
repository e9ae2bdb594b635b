export interface LabPresence {
  slots: number;
  /** Epoch milliseconds. */
  seenAt: number;
  /** It said goodbye, so it gets no new work. */
  left?: boolean;
}

export interface PermitRequest {
  workflowId: string;
  preferredLab?: string;
}

/** The scheduler's argument, and what it carries when it continues as new. */
export interface SchedulerState {
  nextId: number;
  labs: Record<string, LabPresence>;
  /** First come, first served. */
  waiting: PermitRequest[];
  /** The Lab of each Minion that holds a permit, by workflow ID. */
  permits: Record<string, string>;
}

export const ANNOUNCE_EVERY = 60_000;
const SILENT_AFTER = 2.5 * ANNOUNCE_EVERY;

export function freshScheduler(): SchedulerState {
  return { nextId: 0, labs: {}, waiting: [], permits: {} };
}

/** The Lab that should take new work: the preferred one if it has room, or else the one with the most. */
export function labWithRoom(state: SchedulerState, now: number, preferred?: string): string | undefined {
  const free = roomByLab(state, now).filter(({ room }) => room > 0);
  return (free.find(({ lab }) => lab === preferred) ?? free[0])?.lab;
}

/** Where a Minion should be, given where it is: it stays unless its Lab has been gone for `patience`. */
export function labFor(state: SchedulerState, current: string, patience: number, now: number): string {
  const silence = now - (state.labs[current]?.seenAt ?? 0);
  if (patience === 0 || silence < patience) return current;
  return roomByLab(state, now).find(({ lab }) => lab !== current)?.lab ?? current;
}

function roomByLab({ labs, permits }: SchedulerState, now: number): { lab: string; room: number }[] {
  const holders = Object.values(permits);
  return Object.entries(labs)
    .filter(([, { seenAt, left }]) => !left && now - seenAt < SILENT_AFTER)
    .map(([lab, { slots }]) => ({ lab, room: slots - holders.filter((holder) => holder === lab).length }))
    .sort((a, b) => b.room - a.room);
}

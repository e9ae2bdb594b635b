import { fullName, type Repo, repoKey } from '../core/repo.ts';
import { minionWorkflowId } from '../minion/ids.ts';
import { plural } from '../text/format.ts';
import type { Candidate, PickupOrder, RepoCandidates } from './candidates.ts';

/** A Lab's remaining API quotas and its paused agents. Times are epoch milliseconds. */
export interface Allowances {
  quotas?: { host: string; identity: string; resource: string; limit: number; remaining: number; resetAt: number }[];
  paused?: { agent: string; reason: string; until: number }[];
}

/** A Lab's heartbeat to the scheduler. It is sent at start-up, after each change, and periodically. */
export interface Announcement extends Allowances {
  slots: number;
  /** How long this announcement is valid, in milliseconds. */
  validFor: number;
  /** The high-water mark of Minion IDs in the Lab's home. */
  nextId: number;
  /** 0 for no limit. */
  maxOpenPrs: number;
  pickup?: PickupOrder & { repos: Repo[] };
  /** Why the Lab cannot start new work: its agents are paused, or its daily budget is spent. */
  resting?: string;
  /** An error in the Lab's settings. */
  problem?: string;
  /** The Lab is shutting down, so it gets no new work. */
  left?: boolean;
}

export interface PermitRequest {
  workflowId: string;
  preferredLab?: string;
}

/** A watcher's report on its repository. */
export interface RepoReport {
  /** The repository's candidates for pickup. */
  offer?: RepoCandidates;
  /** Why the repository cannot be read. */
  problem?: string;
}

/** The scheduler's argument, and what it carries when it continues as new. Times are epoch milliseconds. */
export interface SchedulerState {
  nextId: number;
  labs: Record<string, Announcement & { seenAt: number }>;
  /** Minions that a person started: first come, first served, and before any pickup. */
  waiting: PermitRequest[];
  /** The Lab of each Minion that holds a permit, by workflow ID. */
  permits: Record<string, string>;
  /** The Minions that have a pull request open, by workflow ID. */
  open: Record<string, true>;
  /** The repositories whose watchers have been told to pick up, by key. */
  watching: Record<string, { repo: Repo; order: PickupOrder; since: number }>;
  reports: Record<string, RepoReport>;
  /** Candidates that were just started, by workflow ID. A watcher may still report them for a while. */
  tried: Record<string, { version: string; until: number }>;
}

export interface Choice {
  offer: RepoCandidates;
  candidate: Candidate;
  workflowId: string;
}

export type Admission = { lab: string } & ({ request: PermitRequest } | { pick: Choice });

/** What `gru status` shows beside the Minions. It is the scheduler's memo. */
export interface QueueView {
  queued: { repo: string; issue: number; title: string; reason: string }[];
  /** How many more there are than `queued` lists. */
  more: number;
  problems: string[];
  labs: ({ name: string; slots: number; pickup: boolean; until: number } & Allowances)[];
}

export const QUEUE_MEMO_KEY = 'queue';

/** How long the first admission waits for every repository to report, so that priorities hold across them all. */
const FIRST_REPORT_TIMEOUT = 20_000;
const MAX_LISTED = 300;

export function freshScheduler(): SchedulerState {
  return { nextId: 0, labs: {}, waiting: [], permits: {}, open: {}, watching: {}, reports: {}, tried: {} };
}

/** Chooses the next Minion or labelled issue to start, and its Lab. Undefined if nothing can start now. */
export function nextAdmission(state: SchedulerState, now: number): Admission | undefined {
  const [request] = state.waiting;
  if (request) {
    const lab = labWithRoom(state, now, request.preferredLab);
    return lab ? { lab, request } : undefined;
  }
  const available = roomByLab(state, now).find(({ lab, room }) => room > 0 && !state.labs[lab]?.resting)?.lab;
  if (!available || awaitsFirstReports(state, now)) return undefined;
  const capped = capReached(state, now) !== undefined;
  const pick = queue(state, now).find(
    ({ candidate }) => !candidate.held && (candidate.stray || candidate.isPull || !capped),
  );
  if (!pick) return undefined;
  // A recovered Minion returns to the Lab that has its worktree, even if that Lab is full.
  const worktreeLab = pick.candidate.stray?.own?.lab;
  const lab = liveLabs(state, now).find(([name]) => name === worktreeLab)?.[0] ?? available;
  return { lab, pick };
}

/** Every repository that a live Lab wants picked up, by key. */
export function wantedPickups(state: SchedulerState, now: number): Map<string, { repo: Repo; order: PickupOrder }> {
  const wanted = liveLabs(state, now).flatMap(([, { pickup }]) =>
    (pickup?.repos ?? []).map(
      (repo) =>
        [repoKey(repo), { repo, order: { label: pickup?.label ?? '', recover: pickup?.recover ?? false } }] as const,
    ),
  );
  return new Map(wanted);
}

/** The Lab that a Minion should use: its current one, unless that has sent no heartbeat for `timeout`. */
export function labFor(state: SchedulerState, current: string, timeout: number, now: number): string {
  const silence = now - (state.labs[current]?.seenAt ?? 0);
  if (timeout === 0 || silence < timeout) return current;
  return roomByLab(state, now).find(({ lab }) => lab !== current)?.lab ?? current;
}

export function viewOf(state: SchedulerState, now: number): QueueView {
  const cap = capReached(state, now);
  const allUnavailable = liveLabs(state, now).every(([, lab]) => lab.resting);
  const idle = cap
    ? `Waiting for fewer than ${plural(cap, 'pull request')} to be open`
    : allUnavailable
      ? 'Waiting until a Lab can work again'
      : 'Waiting for a free slot';
  const all = queue(state, now);
  const queued = all.slice(0, MAX_LISTED).map(({ offer, candidate: { issue, title, held } }) => {
    return { repo: fullName(offer.repo), issue, title, reason: held ?? idle };
  });
  const labs = liveLabs(state, now);
  const problems = [
    ...labs.flatMap(([, lab]) => [lab.problem, lab.resting]),
    ...Object.values(state.reports).map(({ problem }) => problem),
  ];
  return {
    queued,
    more: all.length - queued.length,
    problems: [...new Set(problems.flatMap((problem) => problem ?? []))].slice(0, 20),
    labs: labs.map(([name, lab]) => ({
      name,
      slots: lab.slots,
      pickup: lab.pickup !== undefined,
      until: lab.seenAt + lab.validFor,
      quotas: lab.quotas,
      paused: lab.paused,
    })),
  };
}

/** The next time at which the scheduler's decision can change without a signal. */
export function nextDeadline(state: SchedulerState, now: number): number | undefined {
  const times = [
    ...liveLabs(state, now).flatMap(([, lab]) => (lab.pickup ? lab.seenAt + lab.validFor : [])),
    ...Object.entries(state.watching).flatMap(([key, { since }]) =>
      state.reports[key] ? [] : since + FIRST_REPORT_TIMEOUT,
    ),
    ...Object.values(state.tried).map(({ until }) => until),
  ].filter((time) => time > now);
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** The Minions whose permits or pull requests keep others waiting. The scheduler checks that they still run. */
export function holdersToCheck(state: SchedulerState, now: number): string[] {
  const wanted = state.waiting.length > 0 || queue(state, now).some(({ candidate }) => !candidate.held);
  return wanted ? [...Object.keys(state.permits), ...(capReached(state, now) ? Object.keys(state.open) : [])] : [];
}

/** The labelled issues of all repositories, in the order in which they start. */
function queue(state: SchedulerState, now: number): Choice[] {
  const wanted = wantedPickups(state, now);
  const isFresh = ({ workflowId, candidate }: Choice): boolean => {
    const tried = state.tried[workflowId];
    // GitHub's times are whole seconds, so an edit that puts an issue on hold may not change its version.
    const justTried = !candidate.held && tried?.version === candidate.version && now < tried.until;
    return !state.permits[workflowId] && !justTried;
  };
  return Object.entries(state.reports)
    .flatMap(([key, { offer }]) => (offer && wanted.has(key) ? offer : []))
    .flatMap((offer) =>
      offer.candidates.map((candidate) => ({
        offer,
        candidate,
        workflowId: minionWorkflowId(offer.repo, candidate.issue),
      })),
    )
    .filter(isFresh)
    .sort(({ candidate: a }, { candidate: b }) => a.rank - b.rank || a.createdAt - b.createdAt || a.issue - b.issue);
}

function awaitsFirstReports({ watching, reports }: SchedulerState, now: number): boolean {
  return Object.entries(watching).some(([key, { since }]) => !reports[key] && now < since + FIRST_REPORT_TIMEOUT);
}

/** The lowest `maxOpenPrs` of any Lab, if the open and upcoming pull requests have reached it. */
function capReached(state: SchedulerState, now: number): number | undefined {
  const cap = Math.min(...liveLabs(state, now).map(([, lab]) => (lab.pickup && lab.maxOpenPrs) || Infinity));
  return cap < Infinity && Object.keys({ ...state.permits, ...state.open }).length >= cap ? cap : undefined;
}

/** The preferred Lab if it has room, or else the one with the most. */
function labWithRoom(state: SchedulerState, now: number, preferred?: string): string | undefined {
  const free = roomByLab(state, now).filter(({ room }) => room > 0);
  return (free.find(({ lab }) => lab === preferred) ?? free[0])?.lab;
}

function roomByLab(state: SchedulerState, now: number): { lab: string; room: number }[] {
  const holders = Object.values(state.permits);
  return liveLabs(state, now)
    .map(([lab, { slots }]) => ({ lab, room: slots - holders.filter((holder) => holder === lab).length }))
    .sort((a, b) => b.room - a.room);
}

function liveLabs({ labs }: SchedulerState, now: number): [string, SchedulerState['labs'][string]][] {
  return Object.entries(labs).filter(([, { seenAt, validFor, left }]) => !left && now < seenAt + validFor);
}

import type { Usage } from '../budget/usage.ts';
import { fullName, type Repo } from '../core/repo.ts';
import { clip } from '../text/format.ts';
import type { MinionState } from './state.ts';
import { isAdopted } from './subject.ts';
import type { State, Status } from './status.ts';

/** What `gru status --json` prints for each Minion. This is a public contract. */
export interface MinionRecord {
  id: string;
  repo: string;
  /** Null for a task that has none. */
  issue: number | null;
  pr: number | null;
  branch: string;
  agent: string;
  lab: string | null;
  task: string;
  state: State;
  phase: string;
  reason: string;
  startedAt: string;
  tokens: number;
  costUsd: number | null;
  workflowId: string;
}

/** The answer to the `status` query, and the memo: the record, and what front ends need beside it. */
export interface Summary extends MinionRecord {
  seq: number;
  title: string;
  origin: Repo & { id: number };
  usage: Usage;
  base?: string | undefined;
  /** Its folder in the Gru home, where that is not named after its branch. */
  workDir?: string | undefined;
  /** What a task has to say beyond its reason. */
  result?: string | undefined;
  /** What it needs from a person, while it is blocked. `turn` tells one such time from the next. */
  ask?: { turn: number; needs: string; quote?: string | undefined } | undefined;
  /** It only holds an adopted pull request to the gate. */
  gateOnly?: boolean | undefined;
  /** `gist` is there until it is approved. */
  plan?: { version: number; comment: number; gist?: string | undefined } | undefined;
  /** Epoch milliseconds: when its status last changed, and when its pull request opened. */
  changedAt?: number | undefined;
  openedAt?: number | undefined;
}

export const MEMO_KEY = 'minion';

const MAX_QUOTE = 1000;

export function summarize(state: MinionState): Summary {
  const { assignment, status, lab, usage, result, changedAt, openedAt } = state;
  const { plan } = state.memory;
  const adopted = isAdopted(assignment);
  const block = status.state === 'blocked' ? state.memory.block : undefined;
  return {
    id: assignment.id,
    repo: fullName(assignment.repo),
    issue: (!adopted && assignment.issue) || null,
    pr: assignment.pr ?? null,
    branch: assignment.branch,
    agent: assignment.agent,
    lab: lab ?? null,
    task: assignment.errand?.kind ?? (adopted ? 'adopt' : 'do'),
    ...status,
    startedAt: new Date(assignment.startedAt).toISOString(),
    tokens: usage.input + usage.output,
    costUsd: usage.costUsd,
    workflowId: assignment.workflowId,
    title: assignment.title,
    origin: { ...assignment.repo, id: assignment.repoId },
    usage,
    base: assignment.base,
    workDir: assignment.workDir,
    result,
    ask: block && { turn: state.parkings, needs: block.needs, quote: block.quote && clip(block.quote, MAX_QUOTE) },
    gateOnly: assignment.options.gateOnly,
    plan: plan && { version: plan.version, comment: plan.comment, gist: plan.approved ? undefined : plan.gist },
    changedAt,
    openedAt,
  };
}

export function recordOf(summary: Summary): MinionRecord {
  const { id, repo, issue, pr, branch, agent, lab, task, state, phase, reason, startedAt } = summary;
  const { tokens, costUsd, workflowId } = summary;
  return {
    id,
    repo,
    issue,
    pr,
    branch,
    agent,
    lab,
    task,
    state,
    phase,
    reason,
    startedAt,
    tokens,
    costUsd,
    workflowId,
  };
}

export function hasEnded(state: State): boolean {
  return state === 'done' || state === 'failed' || state === 'abandoned';
}

/** Whether it stays where it is until a person acts. */
export function isParked(state: State): boolean {
  return state === 'paused' || state === 'blocked' || state === 'orphaned';
}

/** The `resume` that ends a pause also lifts a block, so to show the block again would send its follower away. */
export function afterPause(before: Status): Status {
  const lifted = before.state === 'blocked' || before.state === 'paused';
  return lifted ? { ...before, state: 'running', reason: 'Resumed' } : before;
}

/** The exit code of a command that follows a Minion, or undefined while there is more to see. */
export function exitCodeOf({ state, phase }: { state: State; phase: string }): 0 | 1 | 3 | undefined {
  if (phase === 'taken') return 3;
  if (state === 'done' || (state === 'paused' && phase === 'unwatched')) return 0;
  if (hasEnded(state) || isParked(state)) return 1;
  return awaitsApproval({ state, phase }) ? 0 : undefined;
}

/** It holds a claim on an issue or a pull request, which a one-off task does not. */
export function holdsClaim({ task }: Pick<MinionRecord, 'task'>): boolean {
  return task === 'do' || task === 'adopt';
}

/** Its part is done for now, and a person has to approve or merge. */
export function awaitsApproval({ state, phase }: { state: State; phase: string }): boolean {
  return state === 'waiting' && ['ready', 'approval', 'plan-approval'].includes(phase);
}

/** `owner/repo#42`: its issue, or else its pull request, or for a task with neither only the repository. */
export function subjectName({ repo, issue, pr }: Pick<MinionRecord, 'repo' | 'issue' | 'pr'>): string {
  return issue || pr ? `${repo}#${issue ?? pr}` : repo;
}

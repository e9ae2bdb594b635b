import type { Usage } from '../budget/usage.ts';
import { fullName, type Repo } from '../core/repo.ts';
import { clip } from '../text/format.ts';
import type { MinionState } from './state.ts';
import type { State, Status } from './status.ts';
import { issueNumberOf, subjectOf } from './subject.ts';

/** What `gru status --json` prints for each Minion. This is a public contract. */
export interface MinionRecord {
  id: string;
  repo: string;
  /** Null for an adopted pull request, and for a task without an issue. */
  issue: number | null;
  pr: number | null;
  branch: string;
  agent: string;
  lab: string | null;
  /** `do` for an issue, `adopt` for an adopted pull request, or the kind of a one-off task. */
  task: string;
  state: State;
  phase: string;
  reason: string;
  startedAt: string;
  tokens: number;
  costUsd: number | null;
  workflowId: string;
}

/** The result of the `status` query, and the workflow's memo: the public record plus what the front ends need. */
export interface Summary extends MinionRecord {
  seq: number;
  title: string;
  /** The repository, with its host and numeric ID. */
  origin: Repo & { id: number };
  usage: Usage;
  base?: string | undefined;
  /** The Minion's folder in the Gru home, if that is not named after its branch. */
  workDir?: string | undefined;
  /** A task's output, in addition to its one-sentence `reason`. */
  result?: string | undefined;
  /** What a blocked Minion needs from a person. `turn` is different for each block. */
  ask?: { turn: number; needs: string; quote?: string | undefined } | undefined;
  /** The Minion only applies the merge gate to an adopted pull request, and changes nothing. */
  gateOnly?: boolean | undefined;
  /** `gist` is the plan's summary and open questions. It is present until the plan is approved. */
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
  const subject = subjectOf(assignment);
  const block = status.state === 'blocked' ? state.memory.block : undefined;
  return {
    id: assignment.id,
    repo: fullName(assignment.repo),
    issue: subject.issue === undefined ? null : issueNumberOf(subject.issue),
    pr: assignment.pr ?? null,
    branch: assignment.branch,
    agent: assignment.agent,
    lab: lab ?? null,
    task: subject.kind === 'task' ? subject.task.kind : subject.kind === 'adopted' ? 'adopt' : 'do',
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

/** Whether a Minion in this state does nothing until a person acts. */
export function isParked(state: State): boolean {
  return state === 'paused' || state === 'blocked' || state === 'orphaned';
}

/**
 * The status to show when a pause ends. The `resume` that ends a pause also ends a block, so do not show `blocked`
 * again: a command that follows the Minion would exit.
 */
export function afterPause(before: Status): Status {
  const lifted = before.state === 'blocked' || before.state === 'paused';
  return lifted ? { ...before, state: 'running', reason: 'Resumed' } : before;
}

/** The exit code of a command that follows a Minion, or undefined while the command should keep following. */
export function exitCodeOf({ state, phase }: { state: State; phase: string }): 0 | 1 | 3 | undefined {
  if (phase === 'taken') return 3;
  if (state === 'done' || (state === 'paused' && phase === 'unwatched')) return 0;
  if (hasEnded(state) || isParked(state)) return 1;
  return awaitsApproval({ state, phase }) ? 0 : undefined;
}

/** Whether the Minion holds a claim on an issue or a pull request. A one-off task does not. */
export function holdsClaim({ task }: Pick<MinionRecord, 'task'>): boolean {
  return task === 'do' || task === 'adopt';
}

/** Whether the Minion is waiting for a person to approve or merge. */
export function awaitsApproval({ state, phase }: { state: State; phase: string }): boolean {
  return state === 'waiting' && ['ready', 'approval', 'plan-approval'].includes(phase);
}

/** `owner/repo#42`, with the number of the issue or else the pull request. With neither, only `owner/repo`. */
export function subjectName({ repo, issue, pr }: Pick<MinionRecord, 'repo' | 'issue' | 'pr'>): string {
  return issue || pr ? `${repo}#${issue ?? pr}` : repo;
}

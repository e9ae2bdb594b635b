import type { AgentEvent } from '../domain/agent/events.ts';
import type { AgentTask, Report, TaskFile } from '../domain/agent/reports.ts';
import type { Usage } from '../domain/budget/usage.ts';
import type { Confine } from '../os/confine.ts';

/** One `[agent.NAME]` table. */
export interface AgentSettings {
  name: string;
  /** Makes it a `command` agent. */
  command?: string[] | undefined;
  /** Makes it an Agent Client Protocol agent. */
  acp?: string[] | undefined;
  /** Which built-in agent to use, if that differs from `name`. */
  backend?: string | undefined;
  binary?: string | undefined;
  model?: string | undefined;
  args?: string[] | undefined;
  env?: Record<string, string> | undefined;
  ci_fix_max_turns?: number | undefined;
}

export interface AgentRequest<T extends AgentTask> {
  agent: AgentSettings;
  task: T;
  minionId: string;
  /** The Minion's folder: runs, conversations and `events.jsonl` are kept in it. */
  dir: string;
  /** The worktree. */
  cwd: string;
  /** The bare repository that the worktree belongs to. */
  gitDir: string;
  /** The run's name. A request with the same name resumes the run, or returns its outcome if it has ended. */
  run: string;
  /** Runs that name the same conversation continue one another. */
  conversation: string;
  prompt: string;
  taskFile: TaskFile;
  readOnly: boolean;
  /** Added to the agent's environment, such as the git identity to commit with. */
  env: Record<string, string>;
  /** Ends the agent and everything it started; the call then rejects with the signal's reason. */
  signal: AbortSignal;
  /** Working time for this run, added up over its attempts. */
  timeoutMs?: number | undefined;
  /** The base branch's CLAUDE.md and AGENTS.md, for an agent that is not allowed to load the worktree's copies. */
  conventions?: string | undefined;
  /** The remaining budget, for an agent that reports its cost only at the end and so must enforce the limit itself. */
  maxCostUsd?: number | undefined;
  /** Milliseconds of silence before Gru logs a warning, and before it ends and resumes the agent. */
  silence?: { warnAfter: number; endAfter: number };
  /** Called when a new conversation needs a summary of an earlier one's work. */
  workSoFar?: (() => Promise<WorkSoFar>) | undefined;
  /** The paths in which the worktree differs from the base branch, committed or not. */
  changedPaths?: (() => Promise<string[]>) | undefined;
  /** Puts each of the agent's processes in the sandbox. Absent if there is no sandbox. */
  confine?: Confine | undefined;
  /** Operator messages, for an agent that can receive them while it works. */
  mail?: Mail | undefined;
  onEvent(event: AgentEvent): void;
}

export interface Mail {
  /** The operator's messages that have come since the last call. */
  collect(): Promise<string[]>;
  /** Called when the message has reached the model. */
  onHeard(message: string): void;
}

export interface WorkSoFar {
  /** On the branch, oldest first. */
  commits: { sha: string; subject: string }[];
  uncommitted: string[];
}

/** `usage` covers the whole run, over all of its attempts. */
export type AgentOutcome<T extends AgentTask> = { usage: Usage } & (
  | { kind: 'reported'; report: Report<T> }
  /** The agent's own failure: it crashed, or gave no valid report when asked twice. */
  | { kind: 'failed'; reason: string; lastMessage: string }
  | { kind: 'timed-out'; lastMessage: string }
  | Unavailability
);

/** The agent cannot work for now, through no fault of its own. Requesting the same run again resumes it. */
export interface Unavailability {
  kind: 'unavailable';
  cause: 'missing' | 'login' | 'limit' | 'overloaded' | 'budget';
  reason: string;
  /** When the limit ends, in epoch milliseconds, if the agent reports that. */
  until?: number;
}

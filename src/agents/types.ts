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
  /** The built-in agent that it is, where its name is not that. */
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
  /** Names this run. The same name again goes on with it, or returns its outcome if it has ended. */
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
  /** The base branch's CLAUDE.md and AGENTS.md, for an agent that is kept from reading the worktree's own. */
  conventions?: string | undefined;
  /** What is left of the budget, for an agent that states its cost only at the end and so has to stop itself. */
  maxCostUsd?: number | undefined;
  /** In milliseconds: the silence after which it is warned about, and that after which it is ended and resumed. */
  silence?: { warnAfter: number; endAfter: number };
  /** Asked when a new conversation has to be told of the work of an earlier one. */
  workSoFar?: (() => Promise<WorkSoFar>) | undefined;
  /** The paths in which the worktree differs from the base branch, committed or not. */
  changedPaths?: (() => Promise<string[]>) | undefined;
  /** Puts each of its processes in the sandbox. Absent where there is none. */
  confine?: Confine | undefined;
  /** For an agent that can be spoken to while it works. */
  mail?: Mail | undefined;
  onEvent(event: AgentEvent): void;
}

export interface Mail {
  /** The operator's messages that have come since the last call. */
  collect(): Promise<string[]>;
  /** The message has reached the model. */
  onHeard(message: string): void;
}

export interface WorkSoFar {
  /** On the branch, oldest first. */
  commits: { sha: string; subject: string }[];
  uncommitted: string[];
}

/** `usage` is that of the whole run, over all of its attempts. */
export type AgentOutcome<T extends AgentTask> = { usage: Usage } & (
  | { kind: 'reported'; report: Report<T> }
  /** The agent's own failure: it crashed, or gave no valid report when asked twice. */
  | { kind: 'failed'; reason: string; lastMessage: string }
  | { kind: 'timed-out'; lastMessage: string }
  | Unavailability
);

/** Not the agent's fault, and not final: the same run goes on when it is asked for again. */
export interface Unavailability {
  kind: 'unavailable';
  cause: 'missing' | 'login' | 'limit' | 'overloaded' | 'budget';
  reason: string;
  /** Epoch milliseconds, where the agent says when its limit ends. */
  until?: number;
}

import type { AgentEvent } from '../../domain/agent/events.ts';
import type { AgentTask, TaskFile } from '../../domain/agent/reports.ts';
import type { Usage } from '../../domain/budget/usage.ts';
import type { Launch, SandboxNeeds } from '../../os/confine.ts';
import type { AgentSettings, Mail, Unavailability } from '../types.ts';

/** Starts one kind of agent and parses its output. The runner handles processes, files and retries. */
export interface Backend {
  /** Whether the agent keeps a conversation from one turn to the next. */
  keepsConversation: boolean;
  /** Whether the agent picks the conversation ID. If so, only an ID from a `conversation` observation is resumed. */
  namesConversations?: boolean;
  /** Worktree files that the agent always runs. Gru does not start the agent if they differ from the base branch. */
  executedFiles?: RegExp;
  /** Throws a `refused` GruError if the agent cannot work. Never calls the model. */
  check(agent: AgentSettings, env: Record<string, string>): Promise<void>;
  needs?(agent: AgentSettings, env: Record<string, string>): Promise<SandboxNeeds>;
  prepare(turn: Turn): Promise<AgentSession>;
  /** The command that opens an earlier conversation in the agent's interactive interface, for a person. */
  reopen?(options: TakeoverOptions): Launch;
}

export interface TakeoverOptions {
  agent: AgentSettings;
  conversationId: string;
  cwd: string;
  env: Record<string, string>;
  /** Skips the agent's permission prompts. */
  yolo: boolean;
}

/** One prompt, given to one process. */
export interface Turn {
  agent: AgentSettings;
  task: AgentTask;
  taskFile: TaskFile;
  prompt: string;
  cwd: string;
  gitDir: string;
  /** An empty folder for the backend's own files. */
  runDir: string;
  readOnly: boolean;
  /** Whether the agent runs in Gru's sandbox. */
  confined: boolean;
  maxCostUsd: number | undefined;
  /** The base branch's CLAUDE.md and AGENTS.md, for an agent that is not allowed to load the worktree's copies. */
  conventions?: string | undefined;
  conversation: { id: string; resume: boolean };
  mail?: Mail | undefined;
  env: Record<string, string>;
}

export interface AgentSession {
  command: [string, ...string[]];
  env: Record<string, string>;
  /** A string is written to stdin at once. A function keeps stdin open until it returns. Then stdin is closed. */
  input: string | ((channel: Channel) => Promise<void>);
  /** Asks the agent to stop. It then has a short time to report its usage and exit before it is killed. */
  interrupt?(): void;
  read(line: string, stream: 'stdout' | 'stderr'): Observation[];
  /** True when the agent has given its final result and only has to exit. */
  hasFinished(): Promise<boolean>;
  conclude(exit: Exit): Promise<TurnEnding>;
}

/** Lets a session write to the running agent. The agent's output still comes through `read`. */
export interface Channel {
  send(line: string): void;
  /** Reports observations that the session makes outside `read`. */
  observe(observations: Observation[]): void;
  /** Aborted when the agent has exited and its output has been read. The `input` function must then return. */
  closed: AbortSignal;
}

export type Observation =
  | Exclude<AgentEvent, { type: 'started' | 'usage' | 'finished' }>
  /** The ID that the agent gave its conversation. */
  | { type: 'conversation'; id: string }
  /** Tokens used since the last `tokens` observation. */
  | { type: 'tokens'; input: number; output: number }
  /** What the whole conversation has cost, from an agent that states it apart from its tokens. */
  | { type: 'cost'; usd: number }
  /** The agent's own running total for its whole conversation. */
  | { type: 'totals'; usage: Usage };

export interface Exit {
  code: number | null;
  signal: string | null;
}

export type TurnEnding =
  /**
   * `report` is not validated yet: a value, JSON text, an Error if it was unreadable, or undefined if there was none.
   */
  | { kind: 'answered'; report: unknown }
  | { kind: 'crashed'; reason: string }
  /** The conversation is lost or full; a new one may work. */
  | { kind: 'unresumable'; reason: string }
  | Unavailability;

export function describeExit({ code, signal }: Exit): string {
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}

import type { AgentEvent } from '../../domain/agent/events.ts';
import type { AgentTask, TaskFile } from '../../domain/agent/reports.ts';
import type { Usage } from '../../domain/budget/usage.ts';
import type { Launch, SandboxNeeds } from '../../os/confine.ts';
import type { AgentSettings, Mail, Unavailability } from '../types.ts';

/** Knows one kind of agent: how to start it and how to read it. Processes, files and retries are the runner's. */
export interface Backend {
  /** Whether the agent keeps a conversation from one turn to the next. */
  remembers: boolean;
  /** Whether it picks the ID itself. Only a conversation named in a `conversation` observation is then resumed. */
  namesConversations?: boolean;
  /** Files in a worktree that the agent cannot be kept from running. It is not started where they are not the base's. */
  obeys?: RegExp;
  /** Throws a `refused` GruError if the agent cannot work. Never calls the model. */
  check(agent: AgentSettings, env: Record<string, string>): Promise<void>;
  needs?(agent: AgentSettings, env: Record<string, string>): Promise<SandboxNeeds>;
  prepare(turn: Turn): Promise<AgentSession>;
  /** The agent's own interface, for a person, on a conversation that it has had. */
  reopen?(visit: TakeoverOptions): Launch;
}

export interface TakeoverOptions {
  agent: AgentSettings;
  conversationId: string;
  cwd: string;
  env: Record<string, string>;
  /** It is to ask for no permission. */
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
  /** It runs in Gru's sandbox. */
  confined: boolean;
  maxCostUsd: number | undefined;
  /** The base branch's CLAUDE.md and AGENTS.md, for an agent that is kept from reading the worktree's own. */
  conventions?: string | undefined;
  conversation: { id: string; resume: boolean };
  mail?: Mail | undefined;
  env: Record<string, string>;
}

export interface AgentSession {
  command: [string, ...string[]];
  env: Record<string, string>;
  /** Text is written to stdin at once. A dialogue keeps stdin open until it returns. Then stdin is closed. */
  input: string | ((channel: Channel) => Promise<void>);
  /** Asks the agent to wind up. It then has a moment to state its usage and exit, before it is ended. */
  interrupt?(): void;
  read(line: string, stream: 'stdout' | 'stderr'): Observation[];
  /** True while the agent has given its last word, so that all it has left to do is exit. */
  hasFinished(): Promise<boolean>;
  conclude(exit: Exit): Promise<TurnEnding>;
}

/** For a session that talks both ways. What the agent prints still comes through `read`. */
export interface Channel {
  send(line: string): void;
  /** For what the session learns outside `read`. */
  observe(observations: Observation[]): void;
  /** Aborted when the agent is gone and its output has been read. A dialogue must then return. */
  closed: AbortSignal;
}

export type Observation =
  | Exclude<AgentEvent, { type: 'started' | 'usage' | 'finished' }>
  /** The ID that the agent gave its conversation. */
  | { type: 'conversation'; id: string }
  /** Used since the last such observation. */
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
  /** `report` is unchecked: a value, JSON text, an Error if it could not be read, or undefined if there was none. */
  | { kind: 'answered'; report: unknown }
  | { kind: 'crashed'; reason: string }
  /** The conversation is lost or full; a new one may work. */
  | { kind: 'unresumable'; reason: string }
  | Unavailability;

export function describeExit({ code, signal }: Exit): string {
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}

import { dirname, join } from 'node:path';
import { z } from 'zod';
import { readJson, writeJson } from '../../os/files.ts';
import type { Workspace } from '../types.ts';

/** By path: what a file held when it was last looked at. */
const fingerprints = z.record(z.string(), z.string());

const workState = z.object({
  /** An agent has begun, and what it left uncommitted has not been dealt with. */
  isOpen: z.boolean().default(false),
  /** The head when it began. */
  openedAt: z.string().optional(),
  /** The head when the agent that is at work began. Absent once it has exited. */
  headBefore: z.string().optional(),
  /** The paths that were uncommitted when it exited. Absent while it works, and so also after a kill. */
  leftAtExit: z.array(z.string()).optional(),
  /** All that was uncommitted before the hook that is running. */
  beforeHook: fingerprints.optional(),
  /** Uncommitted changes that are not the agent's. */
  notAgents: fingerprints.default({}),
  /** Those of them that a hook made, and can make again. */
  fromSetUp: fingerprints.default({}),
  /** Paths that the `after_run` hook has changed. */
  fromHook: z.array(z.string()).default([]),
  /** All that was uncommitted before a run that may change nothing. */
  readOnly: z.object({ run: z.string(), files: fingerprints }).optional(),
  /** What the next push hands back to the agent. */
  obstacle: z
    .discriminatedUnion('kind', [
      z.object({ kind: z.literal('uncommitted'), paths: z.array(z.string()), willCommit: z.boolean().optional() }),
      z.object({ kind: z.literal('hook'), step: z.literal('commit'), output: z.string() }),
    ])
    .optional(),
  /** The agents that have committed for themselves. */
  committers: z.array(z.string()).default([]),
  /** The agents that Gru has had to commit for. */
  editors: z.array(z.string()).default([]),
  /** What an agent left and Gru kept out: in `left-out/` if it was moved, and otherwise still in the worktree. */
  leftOut: z.array(z.object({ path: z.string(), kind: z.string(), content: z.string().optional() })).default([]),
  /** The commit at which Gru last checked each submodule out. */
  pins: z.record(z.string(), z.string()).default({}),
  /** Some LFS objects were missing when files were last checked out. */
  hasPointers: z.boolean().default(false),
  /** The commits that this Minion was the first to push, by what a rebase keeps of them. */
  ownCommits: z.array(z.string()).default([]),
  /** Keeps the name of a secret finding from confirming a guess at the secret. */
  salt: z.string().optional(),
});

/** What Gru knows of a worktree that git cannot tell it. It is kept beside the checkout, out of an agent's reach. */
export type WorkState = z.infer<typeof workState>;

/** 0.2.1 kept no state and left a worktree clean after each run, so what is uncommitted in one is an agent's work. */
export async function readState(ws: Workspace): Promise<WorkState> {
  return (await readJson(stateFile(ws), workState)) ?? workState.parse({ isOpen: true });
}

export async function updateState(
  ws: Workspace,
  change: Partial<WorkState> | ((state: WorkState) => Partial<WorkState>),
): Promise<void> {
  const state = await readState(ws);
  await writeJson(stateFile(ws), { ...state, ...(typeof change === 'function' ? change(state) : change) });
}

/** The state between runs. */
export const CLOSED = {
  isOpen: false,
  headBefore: undefined,
  leftAtExit: undefined,
  fromHook: [],
  obstacle: undefined,
} satisfies Partial<WorkState>;

export function stateFile({ checkout }: Workspace): string {
  return join(dirname(checkout), 'worktree.json');
}

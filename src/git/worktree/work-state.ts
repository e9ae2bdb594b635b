import { dirname, join } from 'node:path';
import { z } from 'zod';
import { readJson, writeJson } from '../../os/files.ts';
import type { Workspace } from '../types.ts';

/** A fingerprint of each file's content, by path. */
const fingerprints = z.record(z.string(), z.string());

const workState = z.object({
  /** An agent's run has begun, and its uncommitted changes have not been dealt with yet. */
  isOpen: z.boolean().default(false),
  /** The head when that run began. */
  openedAt: z.string().optional(),
  /** The head when the running agent started. Absent once it has exited. */
  headBefore: z.string().optional(),
  /** The paths that were uncommitted when the agent exited. Absent while it runs, and so also after a crash. */
  leftAtExit: z.array(z.string()).optional(),
  /** The uncommitted changes from before the running hook started. */
  beforeHook: fingerprints.optional(),
  /** Uncommitted changes that are not the agent's. */
  notAgents: fingerprints.default({}),
  /** The entries of `notAgents` that a hook made and can make again. */
  fromSetUp: fingerprints.default({}),
  /** Paths that the `after_run` hook has changed. */
  fromHook: z.array(z.string()).default([]),
  /** The uncommitted changes from before a read-only run. */
  readOnly: z.object({ run: z.string(), files: fingerprints }).optional(),
  /** The problem that the next push returns for the agent to resolve. */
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
  /**
   * What an agent left uncommitted and Gru did not commit. It is in `left-out/` if moved, or else still in the
   * worktree.
   */
  leftOut: z.array(z.object({ path: z.string(), kind: z.string(), content: z.string().optional() })).default([]),
  /** The commit at which Gru last checked each submodule out. */
  pins: z.record(z.string(), z.string()).default({}),
  /** Some LFS objects were missing when files were last checked out. */
  hasPointers: z.boolean().default(false),
  /** The commits that this Minion pushed first, identified by author, date and subject, which survive a rebase. */
  ownCommits: z.array(z.string()).default([]),
  /** Salts the names of secret findings, so that a name cannot be used to confirm a guess at the secret. */
  salt: z.string().optional(),
});

/** Worktree state that git does not record. It is stored beside the checkout, where an agent cannot write. */
export type WorkState = z.infer<typeof workState>;

/**
 * 0.2.1 stored no state and left a worktree clean after each run. So with no state file, uncommitted changes are an
 * agent's work.
 */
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

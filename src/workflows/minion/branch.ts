import type { BranchActivities, Conflict } from '../../activities/pull/branch.ts';
import { noChangeBlock } from '../../domain/agent/runs.ts';
import {
  blockFor,
  describeFix,
  findingsFor,
  isObstacle,
  MAX_FIXES,
  type Obstacle,
} from '../../domain/branch/obstacles.ts';
import { afterPush, carryOver, withHead } from '../../domain/pull/memory.ts';
import type { BranchUpdate } from '../../domain/pull/steps.ts';
import { listOf } from '../../domain/text/format.ts';
import { blockIfAsked, markRunDone, runAgent, runRequiredAgent } from './agent.ts';
import { Blocked, Interrupted } from './exits.ts';
import { onLabQueue } from './placement.ts';
import type { Minion } from './runtime.ts';

const MAX_RESOLUTIONS = 2;

/** Pushes the branch, after integrating whatever people have pushed to it, and returns the new head. */
export async function publish(self: Minion): Promise<string> {
  return (await pushUntilDone(self, {})).head;
}

/** `sameAs` is a head to compare the pushed change with. A push that `isFree` does not count as a CI run. */
interface PushOptions {
  sameAs?: string | undefined;
  isFree?: boolean;
}

async function pushUntilDone(
  self: Minion,
  options: PushOptions,
): Promise<{ head: string; isSameChange?: boolean | undefined }> {
  const { state } = self;
  let resolutions = 0;
  const fixes = new Map<Obstacle['kind'], number>();
  for (;;) {
    const result = await push(self, options);
    if (result.kind === 'closed') throw new Interrupted();
    if (isObstacle(result)) {
      const made = fixes.get(result.kind) ?? 0;
      if (made === MAX_FIXES[result.kind]) throw new Blocked(blockFor(result));
      fixes.set(result.kind, made + 1);
      await self.withStatus('running', describeFix(result), () => fixObstacle(self, result));
    } else if (result.kind === 'conflict') {
      if (resolutions++ === MAX_RESOLUTIONS) {
        if (result.refusal) throw new Blocked(blockFor({ kind: 'hook', step: 'commit', output: result.refusal }));
        const reason = `Its commits conflict with what someone pushed to the branch, in ${listOf(result.paths)}`;
        throw new Blocked({ reason, needs: 'Say which side should win.' });
      }
      await self.withStatus('running', 'Taking in what someone pushed to the branch', () =>
        resolve(self, result, 'merge'),
      );
    } else {
      state.memory = afterPush(state.memory, result.head, Date.now());
      if (result.head !== state.pushed && !options.isFree) state.ciRuns = (state.ciRuns ?? 0) + 1;
      state.pushed = result.head;
      state.account.leftOut = result.leftOut;
      return result;
    }
  }
}

/** Updates the branch from its base. Uses git alone if that works, and the agent if there is a conflict. */
export async function updateBranch(self: Minion, update: BranchUpdate & { forQueue?: true }): Promise<void> {
  const { state } = self;
  const { method, baseHead, approvals = [], forQueue } = update;
  const before = state.memory.head;
  const result = await onLabQueue(self, `Bring in ${self.assignment.base}`, (lab) =>
    lab.updateBranch(self.assignment, method),
  );
  if (result.kind === 'conflict') {
    await self.leaveLandingQueue();
    self.setStatus(
      'running',
      undefined,
      result.refusal ? 'Fixing what a hook refused at the merge' : `Resolving conflicts in ${listOf(result.paths)}`,
    );
    if (!(await resolve(self, result, method))) {
      state.memory.failedUpdates += 1;
      return;
    }
  }
  const isClean = result.kind !== 'conflict';
  const pushed = await pushUntilDone(self, isClean ? { sameAs: before?.sha, isFree: forQueue === true } : {});
  if (before && pushed.isSameChange && pushed.head !== before.sha)
    state.memory = carryOver(state.memory, before, approvals);
  const { landing } = state.memory;
  if (landing) state.memory.landing = { ...landing, updates: landing.updates + 1 };
  // If the conflict was with commits pushed to the branch itself, the base may not be merged in yet.
  const contains = result.kind !== 'conflict' || result.theirs === baseHead ? { baseHead, at: Date.now() } : undefined;
  state.memory = withHead(
    { ...state.memory, failedUpdates: 0, baseRed: undefined },
    { contains, ...(before && pushed.head !== before.sha && { updatedFrom: before.updatedFrom ?? before.sha }) },
  );
}

async function resolve(
  self: Minion,
  { theirs, paths, refusal }: Conflict,
  method: 'merge' | 'rebase',
): Promise<boolean> {
  const result = await runRequiredAgent(self, { task: 'resolve-conflict', theirs, paths, method, refusal });
  markRunDone(self);
  blockIfAsked(self, result);
  return result.succeeded;
}

async function push(self: Minion, { sameAs, isFree }: PushOptions): ReturnType<BranchActivities['push']> {
  try {
    return await onLabQueue(self, 'Push', (lab) =>
      lab.push(self.assignment, isFree ? 0 : (self.state.ciRuns ?? 0), sameAs),
    );
  } catch (error) {
    // A person may answer the block by asking for different commits, and only a new run would get that message.
    if (error instanceof Blocked) markRunDone(self);
    throw error;
  }
}

/** Asks the agent to fix whatever prevents the push. */
async function fixObstacle(self: Minion, obstacle: Obstacle): Promise<void> {
  const job = { task: 'fix-review', findings: findingsFor(obstacle), obstacle: obstacle.kind } as const;
  // The Minion can push without an answer about uncommitted files. Every other obstacle must be fixed first.
  const isOptional = obstacle.kind === 'uncommitted';
  const result = await (isOptional ? runAgent(self, job) : runRequiredAgent(self, job));
  markRunDone(self);
  if (result.next !== 'reported') return;
  if (!isOptional) blockIfAsked(self, result);
  // Histories from 0.2.1 push after a secret is removed even if no change is left, so do not block in that case.
  if (!result.succeeded && obstacle.kind !== 'secrets' && self.state.stage !== 'pull-request')
    throw new Blocked(noChangeBlock(result.report.summary));
}

import type { BranchActivities, Conflict } from '../../activities/branch.ts';
import { secretFindings } from '../../domain/pull/branch-rules.ts';
import { afterPush, withHead } from '../../domain/pull/memory.ts';
import type { BranchUpdate } from '../../domain/pull/steps.ts';
import { secretsBlock } from '../../domain/runs.ts';
import { listOf } from '../../domain/text.ts';
import { concluded, heedQuestion, work } from './agent.ts';
import { Blocked, Interrupted } from './exits.ts';
import { atHome } from './placement.ts';
import type { Minion } from './runtime.ts';

const MAX_RESOLUTIONS = 2;

/** Pushes the branch, taking in whatever people have pushed to it, and returns its head. */
export async function publish(self: Minion): Promise<string> {
  const { state } = self;
  let resolutions = 0;
  let scrubbed = false;
  for (;;) {
    const result = await push(self);
    if (result.kind === 'closed') throw new Interrupted();
    if (result.kind === 'secrets') {
      if (scrubbed) throw new Blocked(secretsBlock(result.findings));
      scrubbed = true;
      await self.whileShowing('running', 'Taking a secret out of its commits', () => scrub(self, result.findings));
    } else if (result.kind === 'conflict') {
      if (resolutions++ === MAX_RESOLUTIONS) {
        const reason = `Its commits conflict with what someone pushed to the branch, in ${listOf(result.paths)}`;
        throw new Blocked({ reason, needs: 'Say which side should win.' });
      }
      await self.whileShowing('running', 'Taking in what someone pushed to the branch', () =>
        resolve(self, result, 'merge'),
      );
    } else {
      state.memory = afterPush(state.memory, result.head, Date.now());
      if (result.head !== state.pushed) state.ciRuns = (state.ciRuns ?? 0) + 1;
      state.pushed = result.head;
      return result.head;
    }
  }
}

/** git alone where that is clean, and the agent otherwise. */
export async function updateBranch(self: Minion, { method, baseHead }: BranchUpdate): Promise<void> {
  const { state } = self;
  const result = await atHome(self, `Bring in ${self.assignment.base}`, (lab) =>
    lab.updateBranch(self.assignment, method),
  );
  if (result.kind === 'conflict') {
    self.show('running', undefined, `Resolving conflicts in ${listOf(result.paths)}`);
    if (!(await resolve(self, result, method))) {
      state.memory.failedUpdates += 1;
      return;
    }
  }
  await publish(self);
  // A conflict with the branch itself came first, so the base may not be in yet.
  const contains = result.kind !== 'conflict' || result.theirs === baseHead ? { baseHead, at: Date.now() } : undefined;
  state.memory = withHead({ ...state.memory, failedUpdates: 0, baseRed: undefined }, { contains });
}

async function resolve(self: Minion, { theirs, paths }: Conflict, method: 'merge' | 'rebase'): Promise<boolean> {
  const result = await work(self, { task: 'resolve-conflict', theirs, paths, method });
  concluded(self);
  heedQuestion(self, result);
  return result.succeeded;
}

async function push(self: Minion): ReturnType<BranchActivities['push']> {
  try {
    return await atHome(self, 'Push', (lab) => lab.push(self.assignment, self.state.ciRuns ?? 0));
  } catch (error) {
    // The answer to a refusal may be to change the commits, and only a new run would hear it.
    if (error instanceof Blocked) concluded(self);
    throw error;
  }
}

async function scrub(self: Minion, found: string[]): Promise<void> {
  const result = await work(self, { task: 'fix-review', findings: secretFindings(found) });
  concluded(self);
  heedQuestion(self, result);
}

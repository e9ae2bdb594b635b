import { leavesSquashToForge, type SquashMessage, squashMessage } from '../../domain/conventions/squash.ts';
import { isRefused } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import type { Pull } from '../../domain/pull/snapshot.ts';
import type { MergeResult } from '../../domain/pull/steps.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import { shortSha } from '../../domain/text/format.ts';
import type { ForgeSnapshot } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { type DecisionInput, decideFully } from './decision.ts';

export type MergeDependencies = StepDependencies & Pick<Dependencies, 'workflows' | 'warn'>;

export interface MergeActivities {
  /** Reads the forge and decides again, and merges only if the decision is still to merge `head`. */
  mergeIfReady(input: DecisionInput, head: string): Promise<MergeResult>;
}

/** Merges a pull request, and records the merge on the forge. Merges into one base run one at a time. */
export function mergeActivities(deps: MergeDependencies): MergeActivities {
  return {
    async mergeIfReady(input, head) {
      const { minion } = input;
      const step = await openStep(deps, minion, { fresh: true });
      const { forge, config } = step;
      const snapshot = await forge.state.snapshot(subjectOf(minion), {
        approved: minion.approved,
        bots: config.trust.bots,
        fresh: true,
      });
      const { pull } = snapshot;
      if (pull?.inQueue && pull.head === head) return { kind: 'queued' };
      if (pull?.state === 'merged' && pull.head === head) await recordEarlierMerge(deps, forge, pull);
      if (snapshot.rewritten) return { kind: 'changed' };
      const { step: next } = await decideFully(deps, step, snapshot, input);
      // Do not merge if the base has changed, because the Minion's turn to merge is only for the base that it knew.
      if (!pull || next.do !== 'merge' || next.head !== head || pull.base !== minion.base) return { kind: 'changed' };
      if (next.queue && forge.mergeQueue) return forge.mergeQueue.enqueue(pull.number, head);
      const message =
        next.method === 'squash' ? await readSquashMessage(step, minion, pull.number, snapshot) : undefined;
      const result = await forge.pulls.merge(pull.number, head, next.method, message);
      if (result.kind === 'merged' && result.sha) await recordMerge(deps, forge, pull.base, result.sha);
      return result;
    },
  };
}

async function recordMerge(deps: MergeDependencies, forge: Forge, base: string, sha: string): Promise<void> {
  await forge.repository.setLastMerge(base, sha).catch((error: unknown) => {
    // The merge has happened, so a refusal must not make it look failed.
    if (!isRefused(error)) throw error;
    deps.warn(
      `Could not record the merge ${shortSha(sha)} into ${base}, so the next one may not be tested with it: ${error.message}`,
    );
  });
}

/** An earlier attempt may have merged, and then been killed or lost the reply. */
export async function recordEarlierMerge(deps: MergeDependencies, forge: Forge, { number, base }: Pull): Promise<void> {
  const [facts, last] = await Promise.all([forge.pulls.facts(number), forge.repository.lastMerge(base)]);
  const sha = facts?.merge?.sha;
  if (sha && !(last && (await forge.repository.contains(last, sha)))) await recordMerge(deps, forge, base, sha);
}

/** Someone else's pull request gets the forge's default squash message for the repository. */
async function readSquashMessage(
  { forge, config, workspace }: StepContext,
  minion: Assignment,
  pr: number,
  { squashBodyFrom: bodyFrom }: ForgeSnapshot,
): Promise<SquashMessage> {
  if (minion.adoption && !choreOfBranch(minion.adoption.branch)) return {};
  const hasOwnTitle = config.pr.title !== undefined;
  const facts = {
    ...minion.conventions,
    hasOwnTitle,
    bodyFrom,
    prefix: hasOwnTitle ? undefined : workspace.commits?.prefix,
  };
  if (leavesSquashToForge(facts)) return {};
  const { title, body } = await forge.pulls.get(pr);
  return squashMessage({ number: pr, title, body }, facts);
}

import type { Turn } from '../../domain/landing/messages.ts';
import { landingWorkflowId } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { Memory } from '../../domain/pull/memory.ts';
import { allowsMerge, turnOf } from '../../domain/pull/rules/landing.ts';
import type { Pull } from '../../domain/pull/snapshot.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';

type LandingFacts = NonNullable<Pull['landing']>;

/** Reads whether other pull requests are landing, and what this one was tested with. */
export async function readLandingFacts(
  { workflows }: Pick<Dependencies, 'workflows'>,
  forge: Forge,
  pull: Pull,
  { minion, memory, turn, now }: { minion: Assignment; memory: Memory; turn: Turn | undefined; now: number },
): Promise<LandingFacts> {
  const order = turnOf(memory, { turn })?.order;
  if (memory.landing && !allowsMerge(order, pull.head)) return { isQueueBusy: true };
  const batch = order?.do === 'merge' ? order : undefined;
  if (batch && now >= batch.expiresAt) return { isQueueBusy: true };
  const [isQueueBusy, contains] = await Promise.all([
    memory.landing !== undefined || workflows.isRunning(landingWorkflowId(minion.repo, minion.repoId, pull.base)),
    batch?.follows ? readFollows(forge, pull, batch.follows) : readContains(forge, pull, batch?.testedAs ?? pull.head),
  ]);
  return { isQueueBusy, contains };
}

async function readContains({ repository }: Forge, pull: Pull, tested: string): Promise<LandingFacts['contains']> {
  // Read the last merge even if the base seems unchanged, since the forge may not show that merge on the base yet.
  const [last, hasBase] = await Promise.all([
    repository.lastMerge(pull.base),
    repository.contains(tested, pull.baseHead),
  ]);
  const hasOwn = last === undefined || (last === pull.baseHead ? hasBase : await repository.contains(tested, last));
  // After a force-push to the base, no update could bring the last merge in.
  if (!hasOwn && last && (last === pull.baseHead || (await repository.contains(pull.base, last)))) return 'none';
  return hasBase ? 'base' : 'own';
}

/** Once a batch has started to merge, it goes on whatever people push, since a part of it alone is untested. */
async function readFollows(forge: Forge, { base }: Pull, previous: number): Promise<LandingFacts['contains']> {
  const [last, facts] = await Promise.all([forge.repository.lastMerge(base), forge.pulls.facts(previous)]);
  return last === undefined || last === facts?.merge?.sha ? 'base' : 'none';
}

import type { LandingState, Member } from './state.ts';

/**
 * The members to test together, starting with the first of `waiting`. Empty if that one has to land alone. If it is in
 * a set that has failed, this is the first half of the set. Each result halves the set, until one change is left.
 */
export function chooseBatch(
  waiting: Member[],
  { failed, alone }: LandingState,
): { members: Member[]; isHalf: boolean } {
  const [first] = waiting;
  const able = waiting.filter(({ maxBatch, isBehind, pr }) => maxBatch > 0 && !isBehind && !alone.includes(pr));
  // One member that is behind shows that the base requires up-to-date branches, so a batch could not be merged.
  if (!first || able[0] !== first || waiting.some(({ isBehind }) => isBehind)) return { members: [], isHalf: false };

  const unsolved = failed
    .map((changes) => ({ changes, present: able.filter(({ change }) => changes.includes(change)) }))
    .filter(({ changes, present }) => present.length === changes.length)
    .map(({ present }) => present)
    .sort((a, b) => a.length - b.length);
  const suspects = unsolved.find((set) => set.includes(first));
  // A batch never holds a whole failed set: its members merge one by one, so the base could pass through that set.
  const candidates = suspects
    ? suspects.slice(0, Math.floor(suspects.length / 2))
    : able.filter((member) => !unsolved.some((set) => set.includes(member)));
  const members = candidates.slice(0, first.maxBatch);
  // One pull request needs no temporary one, unless Gru cannot update its branch.
  const isUseful = members.length > 1 || (members.length === 1 && !first.mayUpdate);
  return { members: isUseful ? members : [], isHalf: suspects !== undefined };
}

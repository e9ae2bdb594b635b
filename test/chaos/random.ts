import { createHash } from 'node:crypto';

export type Random = ReturnType<typeof createRandom>;

/** The same seed and name give the same numbers, so that each plot and the faults have their own, whatever their timing. */
export function createRandom(seed: number, name: string) {
  let count = 0;
  const next = () => createHash('sha256').update(`${seed} ${name} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  return {
    between: (least: number, most: number) => least + next() * (most - least),
    chance: (share: number) => next() < share,
    pick: <T>(items: readonly T[]) => items[Math.floor(next() * items.length)] as T,
    weighted<T extends string>(weights: Partial<Record<T, number>>): T {
      const entries = Object.entries(weights) as [T, number][];
      let at = next() * entries.reduce((sum, [, weight]) => sum + weight, 0);
      for (const [item, weight] of entries) {
        at -= weight;
        if (at < 0) return item;
      }
      throw new Error('There is nothing to choose from.');
    },
  };
}

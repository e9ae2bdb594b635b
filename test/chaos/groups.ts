import type { Plot } from './plots.ts';
import type { Random } from './random.ts';

/** The plot of each issue that a drawn plot stands for. Two `clash` issues of a group are green alone and red together. */
export function plotsOf(plot: Plot, random: Random): Plot[] {
  if (plot === 'clash') return ['clash', 'clash', 'bystander'];
  if (plot !== 'clash-in-five') return [plot];
  // Five are enough for a red batch to have a green half. A push under a merge may cut that half short.
  const plots: Plot[] = ['clash', 'clash', 'bystander', 'bystander', random.pick(['bystander', 'push-under-merge'])];
  return plots
    .map((each) => ({ each, place: random.between(0, 1) }))
    .sort((a, b) => a.place - b.place)
    .map(({ each }) => each);
}

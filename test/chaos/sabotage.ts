import { buildVariant } from '../world/variant.ts';
import type { Breach } from './checker.ts';
import type { Plot } from './plots.ts';
import { runChaos } from './runs.ts';

interface Guard {
  /** What switches it off, in the built code. */
  off: [RegExp, string];
  /** A scenario in which it matters. */
  plot: Plot;
  deaf?: boolean;
  breaks: Breach['promise'];
}

const returning = (name: string, value = ''): [RegExp, string] => [
  new RegExp(`async function ${name}\\([^)]*\\)\\{`),
  `$&return ${value};`,
];

export const GUARDS: Record<string, Guard> = {
  'the lease on a push': {
    off: [/`--force-with-lease=\$\{ref\d*\}:\$\{lease\}`/, '"--force"'],
    plot: 'push-under-gru',
    breaks: 'nothing lost',
  },
  'the look for an earlier post': { off: returning('findOwn'), plot: 'clean', deaf: true, breaks: 'nothing twice' },
  'the ending of a surviving agent': { off: returning('revokeLeases'), plot: 'outlive', breaks: 'nothing twice' },
  'the head named in a merge': {
    off: [/\{sha:head\d*,merge_method/, '{merge_method'],
    plot: 'push-under-merge',
    breaks: 'nothing unchecked',
  },
  'the test together with earlier merges': {
    off: [/function mayMergeNow\([^)]*\)\{/, '$&return true;'],
    plot: 'clash',
    breaks: 'nothing unchecked',
  },
  'the check of who wrote a comment': { off: returning('canWrite', 'true'), plot: 'clean', breaks: 'no strangers' },
  'the label of a blocked Minion': {
    off: [/moveToStage\("blocked"\)/, 'moveToStage("done")'],
    plot: 'hopeless',
    breaks: 'no dead end',
  },
  'conditional reads': {
    off: [/page\d*\.etag&&(?=!couldHideMore)/, 'false&&'],
    plot: 'left-open',
    breaks: 'waiting is free',
  },
  'the rule that only commits count': {
    off: [/takesAll=isEditor\d*\|\|/, 'takesAll=true||'],
    plot: 'litter',
    breaks: 'only what was meant',
  },
  'the hold on a merge': {
    off: [/function decideHold\([^)]*\)\{/, '$&return;'],
    plot: 'hold-by-command',
    breaks: "a person's word",
  },
};

/** Runs a Gru with that guard switched off, and gives what the checker makes of it. */
export async function withoutGuard({ off, plot, deaf }: Guard): Promise<Breach[]> {
  const { cli, remove } = await buildVariant({ changes: [off] });
  const { breaches } = await runChaos({ seed: 1, minions: 1, faults: 0, plots: [plot], deaf, cli }).finally(remove);
  return breaches;
}

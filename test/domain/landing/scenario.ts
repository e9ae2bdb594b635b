import { createRandom } from '../../chaos/random.ts';
import { HOUR, MINUTE, SECOND } from '../pull/case.ts';

/** Pull requests are numbered from 1, and the change of number 3 is named `3`. Times count from the start. */
export interface Scenario {
  seed: number;
  pulls: PullPlan[];
  isStrict: boolean;
  upToDate: 'own' | 'always' | 'never';
  maxBatch: number;
  ciTime: number;
  /** CI is red on content that has all of `changes`, unless it also has `cure`. */
  clashes: { changes: string[]; cure?: string }[];
  /** Pairs of changes that git cannot merge. */
  conflicts: [string, string][];
  /** The share of CI runs that fail for no reason. */
  flakiness: number;
  /** The longest time that a message takes. */
  latency: number;
  /** The share of messages that arrive twice. */
  repeats: number;
  /** People push to the base this often, until every pull request is merged. */
  pushEvery?: number | undefined;
  incidents: Incident[];
}

export interface PullPlan {
  at: number;
  priority?: string | undefined;
  /** `approved`: a person has approved it. The others get a verdict. */
  kind: 'own' | 'approved' | 'awaits-review' | 'bot' | 'fork' | 'gate-only';
}

export interface Incident {
  kind: 'hold' | 'push' | 'pause' | 'terminate' | 'push-base' | 'terminate-queue';
  pr: number;
  /** A time, or the moment just after that many merges, since a batch merges within seconds. */
  when: { at: number } | { merges: number };
}

/** That many pull requests that are ready at once, and nothing that goes wrong. */
export function calm(count: number, facts: Partial<Scenario> = {}): Scenario {
  return {
    seed: 0,
    pulls: Array.from({ length: count }, (_, index) => ({ at: index * 100, kind: 'own' })),
    isStrict: false,
    upToDate: 'own',
    maxBatch: 16,
    ciTime: 4 * MINUTE,
    clashes: [],
    conflicts: [],
    flakiness: 0,
    latency: 50,
    repeats: 0,
    incidents: [],
    ...facts,
  };
}

export function randomScenario(seed: number): Scenario {
  const { between, chance, pick, weighted } = createRandom(seed, 'scenario');
  const count = pick([2, 3, 5, 6, 8, 10]);
  const spread = pick([SECOND, SECOND, 5 * MINUTE, HOUR]);
  const some = <T>(counts: number[], make: () => T): T[] => Array.from({ length: pick(counts) }, make);
  const anyPull = (): number => Math.floor(between(1, count + 1));
  const anyChange = (): string => String(anyPull());
  const isStrict = chance(0.25);
  return calm(count, {
    seed,
    pulls: some([count], () => ({
      at: between(0, spread),
      priority: chance(0.2) ? pick(['priority:critical', 'priority:low']) : undefined,
      kind: weighted({ own: 10, approved: 4, 'awaits-review': 1, bot: 1, fork: 1, 'gate-only': 1 }),
    })),
    isStrict,
    upToDate: weighted({ own: 6, always: 3, never: 1 }),
    maxBatch: pick([1, 2, 4, 16, 16, 16]),
    clashes: some([0, 1, 1, 2], () => ({
      changes: [...new Set([anyChange(), chance(0.2) ? 'pushed-1' : anyChange(), ...some([0, 0, 1], anyChange)])],
      cure: chance(0.3) ? anyChange() : undefined,
    })),
    conflicts: some([0, 0, 1], (): [string, string] => [anyChange(), anyChange()]).filter(([a, b]) => a !== b),
    flakiness: pick([0, 0, 0.15]),
    latency: pick([50, 50, 3 * SECOND, 20 * SECOND]),
    repeats: pick([0, 0.2]),
    // In a strict base that never rests for as long as CI takes, nobody can merge.
    pushEvery: chance(0.2) ? (isStrict ? 11 : 2) * MINUTE : undefined,
    incidents: some([0, 1, 2, 4], () => ({
      kind: weighted({ hold: 3, push: 3, pause: 2, terminate: 2, 'push-base': 3, 'terminate-queue': 1 }),
      pr: anyPull(),
      when: chance(0.5) ? { at: between(0, spread + 15 * MINUTE) } : { merges: anyPull() },
    })),
  });
}

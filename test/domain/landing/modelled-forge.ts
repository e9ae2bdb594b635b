import type { Random } from '../../chaos/random.ts';
import type { Clock } from './clock.ts';
import type { Scenario } from './scenario.ts';

export interface Commit {
  sha: string;
  /** The commit itself and its ancestors. */
  history: Set<string>;
  /** The names of the changes in it. */
  content: Set<string>;
}

export interface Run {
  state: 'running' | 'passed' | 'failed';
  attempt: number;
  startedAt: number;
}

export const keyOf = (content: Iterable<string>): string => [...content].sort().join(' ');

/** One base branch and its CI. */
export class ModelledForge {
  readonly commits = new Map<string, Commit>();
  readonly runs = new Map<string, Run>();
  /** The merge commit of each merged pull request, in the order of the merges. */
  readonly merges = new Map<number, string>();
  readonly seenRed = new Set<string>();
  base = this.commit([]);
  lastMerge: string | undefined;
  ciRuns = 0;
  readonly #scenario: Scenario;
  readonly #clock: Clock;
  readonly #random: Random;

  constructor(scenario: Scenario, clock: Clock, random: Random) {
    this.#scenario = scenario;
    this.#clock = clock;
    this.#random = random;
  }

  commit(parents: Commit[], changes: Iterable<string> = []): Commit {
    const sha = `c${this.commits.size}`;
    const history = new Set([sha, ...parents.flatMap((parent) => [...parent.history])]);
    const commit = { sha, history, content: new Set([...parents.flatMap(({ content }) => [...content]), ...changes]) };
    this.commits.set(sha, commit);
    return commit;
  }

  get(ref: string): Commit {
    const commit = ref === 'main' ? this.base : this.commits.get(ref);
    if (!commit) throw new Error(`There is no commit ${ref}.`);
    return commit;
  }

  /** The changes that would make CI green on the commit. */
  fixesFor({ content }: Commit): string[] {
    return this.#scenario.clashes.flatMap(({ changes, cure = '' }, index) =>
      changes.every((change) => content.has(change)) && !content.has(cure) && !content.has(`fix-${index}`)
        ? `fix-${index}`
        : [],
    );
  }

  conflict(a: Commit, b: Commit): boolean {
    const onlyIn = (one: Commit, other: Commit, change: string) =>
      one.content.has(change) && !other.content.has(change);
    return this.#scenario.conflicts.some(
      ([x, y]) => (onlyIn(a, b, x) && onlyIn(b, a, y)) || (onlyIn(a, b, y) && onlyIn(b, a, x)),
    );
  }

  /** Starts CI on the commit, or runs it again. Only a first attempt is flaky. */
  test(commit: Commit, onEnd: () => void = () => {}, time = this.#scenario.ciTime): void {
    const attempt = (this.runs.get(commit.sha)?.attempt ?? 0) + 1;
    const run: Run = { state: 'running', attempt, startedAt: this.#clock.now };
    this.runs.set(commit.sha, run);
    this.ciRuns++;
    this.#clock.after(time, () => {
      const isRed = this.fixesFor(commit).length > 0;
      run.state = isRed || (attempt === 1 && this.#random.chance(this.#scenario.flakiness)) ? 'failed' : 'passed';
      if (isRed) this.seenRed.add(keyOf(commit.content));
      onEnd();
    });
  }
}

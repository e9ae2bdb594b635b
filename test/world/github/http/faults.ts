export type FaultKind =
  | 'commit-then-502'
  | '5xx'
  | 'cut-body'
  | 'reset'
  | 'commit-then-reset'
  | 'delay'
  | 'hold'
  | 'primary-rate-limit'
  | 'secondary-rate-limit'
  | 'submitted-too-quickly'
  | 'refusal'
  | 'expired-token';
export type Seen = { method: string; path: string; body: string; user: string };
export type Match = {
  method?: string;
  /** Tried on the path without `/api/v3`, with and without its query. GraphQL is `/graphql`. */
  path: RegExp;
  bodyIncludes?: string;
  /** Asked last, of each request that matches otherwise. */
  when?: (seen: Seen) => boolean;
  /** Default 1; `Infinity` lasts until removed. */
  times?: number;
  /** Match git requests (`/acme/shop.git/git-receive-pack`) and not the API. */
  git?: boolean;
};
export type Fault = Match & {
  kind: FaultKind;
  /** For `5xx`, default 503; for `refusal`, default 422. */
  status?: number;
  /** For `refusal`. */
  message?: string;
  /** For `delay`; default 200. */
  ms?: number;
  /** The wait that a rate limit states; default 1. */
  seconds?: number;
};
type Rule = Partial<Fault> &
  Match & {
    hits: number;
    before?: (seen: Seen) => unknown;
    released: Promise<void>;
    release: () => void;
    hit: () => void;
  };
export type Faults = ReturnType<typeof createFaults>;

const KINDS = [
  'commit-then-502',
  '5xx',
  'cut-body',
  'reset',
  'commit-then-reset',
  'delay',
  'hold',
  'primary-rate-limit',
  'secondary-rate-limit',
  'submitted-too-quickly',
  'refusal',
  'expired-token',
];

export function createFaults() {
  const rules = new Set<Rule>();
  function register(facts: Partial<Fault> & Match & Pick<Rule, 'before'>) {
    const [release, released] = signal();
    const [hit, reached] = signal();
    const rule = { ...facts, hits: 0, release, released, hit };
    rules.add(rule);
    const remove = () => {
      rules.delete(rule);
      release();
    };
    return {
      get hits() {
        return rule.hits;
      },
      /** Resolves when the first request meets it. */
      reached,
      release: remove,
      remove,
    };
  }
  return {
    add(fault: Fault) {
      if (!KINDS.includes(fault.kind)) throw new Error(`No fault "${fault.kind}". There are: ${KINDS.join(', ')}.`);
      return register(fault);
    },
    /** Runs `hook` to its end before a matching request is served. */
    before: (match: Match, hook: (seen: Seen) => unknown) => register({ ...match, before: hook }),
    clear() {
      for (const rule of rules) rule.release();
      rules.clear();
    },
    /** Runs the hooks and waits that a request meets, and returns the fault that spoils its answer. */
    async meet(seen: Seen, paths: string[], git = false): Promise<Partial<Fault> | undefined> {
      for (const rule of [...rules]) {
        const matches =
          (rule.git ?? false) === git &&
          (rule.method?.toUpperCase() ?? seen.method) === seen.method &&
          seen.body.includes(rule.bodyIncludes ?? '');
        if (
          !matches ||
          !rules.has(rule) ||
          rule.hits >= (rule.times ?? 1) ||
          !paths.some((path) => path.search(rule.path) >= 0) ||
          rule.when?.(seen) === false
        )
          continue;
        rule.hits += 1;
        rule.hit();
        if (rule.before) await rule.before(seen);
        else if (rule.kind === 'hold') await rule.released;
        else if (rule.kind === 'delay')
          await Promise.race([rule.released, new Promise((resolve) => setTimeout(resolve, rule.ms ?? 200).unref())]);
        else return rule;
      }
      return undefined;
    },
  };
}

function signal(): [() => void, Promise<void>] {
  let fire = () => {};
  const fired = new Promise<void>((resolve) => {
    fire = resolve;
  });
  return [fire, fired];
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { Seen } from '../world/github/http/faults.ts';
import { type Arena, openArena, until } from './arena.ts';
import { type Breach, check } from './checker.ts';
import { FAULTS, type FaultName, isWrite, strike } from './faults.ts';
import { plotsOf } from './groups.ts';
import { batchHeads } from './landing-checks.ts';
import { type Account, PLOTS, type Plot, play } from './plots.ts';
import { createRandom } from './random.ts';

export interface Outcome {
  accounts: Account[];
  /** The faults that struck something, by name. */
  struck: Record<string, number>;
  batches: number;
  breaches: Breach[];
  /** Where the world is kept, if a promise was broken. */
  dir?: string;
}

export interface Plan {
  seed: number;
  minions: number;
  faults: number;
  /** Played and struck first, in this order; the rest are drawn by the seed. */
  plots?: Plot[];
  first?: FaultName[];
  /** The first reply to each kind of write is lost too. */
  deaf?: boolean;
  cli?: string;
  /** Ends the run early, and leaves nothing of it running. */
  stopped?: Promise<void>;
  patience?: number;
  keep?: boolean;
  onProgress?(ended: number, struck: number): void;
}

const AT_ONCE = 10;
const MINIONS_PER_REPO = 25;
const ARMED_AT_ONCE = 5;
const HOLDS_ALL_UP: FaultName[] = ['kill-lab', 'kill-server', 'freeze-lab'];

/** Minions go on being started until both numbers are reached. */
export function runChaos(plan: Plan): Promise<Outcome> {
  const { seed, minions, faults, plots = [], first = [] } = plan;
  // The second repository requires up-to-date branches.
  const repos = Math.max(Math.ceil(minions / MINIONS_PER_REPO), minions > AT_ONCE ? 2 : 1);
  return inArena(repos, plan, async (arena, struck) => {
    const accounts: Account[] = [];
    const total = () => Object.keys(FAULTS).reduce((sum, name) => sum + (struck[name] ?? 0), 0);
    let [played, started, drawn, armed, isPlaying] = [0, 0, 0, 0, true];
    if (plan.deaf) loseFirstReplies(arena, struck);

    async function playOn() {
      while (started < minions || total() < faults) {
        const random = createRandom(seed, `plot ${played}`);
        const members = plotsOf(plots[played++] ?? random.weighted(PLOTS), random);
        const repo = random.pick(arena.repos);
        const group = members.length > 1 ? { id: played, size: members.length, arrived: new Set<number>() } : undefined;
        started += members.length;
        await Promise.all(
          members.map(async (plot) => {
            accounts.push(await play(arena, repo, plot, random, { patience: plan.patience, group }));
            plan.onProgress?.(accounts.length, total());
          }),
        );
      }
    }

    /** Faults keep pace with the Minions, so that they meet every part of the run. */
    async function strikeOn(lane: number) {
      while (isPlaying && total() + armed < faults) {
        await sleep(100 + 20 * lane);
        if (total() + armed >= Math.min((faults * (started + accounts.length)) / (2 * minions - AT_ONCE / 2), faults))
          continue;
        const random = createRandom(seed, `fault ${drawn}`);
        const name = first[drawn++] ?? random.weighted(FAULTS);
        armed++;
        await sleep(random.between(0, 2000));
        // Most often in the middle of work, but now and then as the Lab starts.
        if (HOLDS_ALL_UP.includes(name) && random.chance(0.8))
          await until(() => arena.lab().isReady).then(() => sleep(random.between(0, 4000)));
        if (await strike(arena, name, random)) struck[name] = (struck[name] ?? 0) + 1;
        armed--;
      }
    }

    const striking = Promise.all(Array.from({ length: ARMED_AT_ONCE }, (_, lane) => strikeOn(lane)));
    await Promise.all(Array.from({ length: Math.min(AT_ONCE, minions) }, playOn)).finally(() => {
      isPlaying = false;
    });
    await striking;
    return accounts;
  });
}

/** One Minion for each write of a whole lifecycle, which loses the reply to that write and to no other. */
export function loseEachReply(plan: Pick<Plan, 'keep' | 'onProgress' | 'stopped'>): Promise<Outcome> {
  const LANES = 4;
  return inArena(LANES, plan, async (arena, struck) => {
    const accounts: Account[] = [];
    let [next, isPastTheEnd] = [1, false];
    async function playOn(repo: string) {
      const { id } = await arena.github.as('maintainer').get(`/repos/${repo}`);
      // A mutation names its repository only inside a node's ID.
      const isHere = ({ path, body }: Seen) =>
        path.includes(`/${repo}/`) ||
        path.includes(`/${repo}.git/`) ||
        Buffer.from(/"[A-Z]+_([\w-]+)"/.exec(body)?.[1] ?? '', 'base64url').includes(`:${id}:`);
      while (!isPastTheEnd) {
        const nth = next++;
        let count = 0;
        const when = (seen: Seen) =>
          seen.user === 'gru' && isHere(seen) && isWrite(seen) && ++count === nth && note(struck, seen);
        const faults = [{ path: /./ }, { path: /git-receive-pack$/, git: true }].map((match) =>
          arena.github.faults.add({ kind: 'commit-then-502', ...match, when }),
        );
        const account = await play(arena, repo, 'whole', createRandom(nth, 'whole'));
        // Its last writes come after the comment that ends its scenario.
        await until(
          async () =>
            (await arena.github.as('maintainer').get(`/repos/${repo}/git/matching-refs/gru/claims`)).length === 0,
          30_000,
        );
        for (const fault of faults) fault.remove();
        isPastTheEnd ||= count < nth - 2;
        plan.onProgress?.(
          accounts.push(account),
          Object.values(struck).reduce((sum, each) => sum + each, 0),
        );
      }
    }
    // So that every Minion's writes are numbered alike, with no labels to make.
    accounts.push(...(await Promise.all(arena.repos.map((repo) => play(arena, repo, 'clean', createRandom(0, repo))))));
    await Promise.all(arena.repos.map(playOn));
    return accounts;
  });
}

function loseFirstReplies({ github }: Arena, struck: Outcome['struck']): void {
  const seenBefore = new Set<string>();
  const when = (seen: Seen) => {
    const kind = `${nameOf(seen)} ${/key=[^/]+\/([a-z]+)/.exec(seen.body)?.[1]}`;
    return seen.user === 'gru' && isWrite(seen) && seenBefore.size < seenBefore.add(kind).size && note(struck, seen);
  };
  for (const match of [{ path: /./ }, { path: /git-receive-pack$/, git: true }])
    github.faults.add({ kind: 'commit-then-502', times: Infinity, when, ...match });
}

function nameOf({ method, path, body }: Seen): string {
  const route = path
    .replace(/^(\/repos)?\/acme\/[^/]+\//, '')
    .replace(/\d+/g, 'N')
    .replace(/(labels|refs)\/.*/, '$1/…');
  return `${method} ${/(\w+)\(input:/.exec(body)?.[1] ?? route}`;
}

function note(struck: Outcome['struck'], seen: Seen): true {
  struck[nameOf(seen)] = (struck[nameOf(seen)] ?? 0) + 1;
  return true;
}

async function inArena(
  repos: number,
  { cli, keep = false, stopped = new Promise(() => {}) }: Pick<Plan, 'cli' | 'keep' | 'stopped'>,
  run: (arena: Arena, struck: Outcome['struck']) => Promise<Account[]>,
): Promise<Outcome> {
  const arena = await openArena(repos, cli);
  const struck = {};
  let breaches: Breach[] | undefined;
  try {
    const accounts = await Promise.race([run(arena, struck), stopped]);
    if (!accounts) throw new Error(`Stopped. The world is in ${arena.dir}`);
    arena.github.faults.clear();
    breaches = [
      ...(await check(arena, accounts)),
      ...arena.exits.map((said): Breach => ({ promise: 'nothing lost', what: `The Lab ended by itself: ${said}` })),
    ];
    if (arena.github.violations.length > 0) throw new Error(`GitHub's API was misused: ${arena.github.violations}`);
    const batches = new Set(arena.repos.flatMap((repo) => batchHeads(arena, repo))).size;
    return { accounts, struck, batches, breaches, ...(keep && breaches.length > 0 && { dir: arena.dir }) };
  } finally {
    await arena.close(keep && breaches?.length !== 0);
  }
}

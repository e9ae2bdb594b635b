import { randomBytes } from 'node:crypto';
import type {
  App,
  Check,
  Issue,
  Label,
  LfsGrant,
  Permission,
  Repo,
  Review,
  ReviewComment,
  Status,
  Text,
  Token,
  User,
} from './model.ts';
import type { Switches } from './switches.ts';

export type Happening = {
  event: string;
  action?: string;
  repo: Repo;
  sender: User;
  issue?: Issue;
  label?: Label;
  comment?: Text;
  review?: Review;
  reviewComment?: ReviewComment;
  check?: Check;
  status?: Status & { sha: string };
  push?: { ref: string; before: string; after: string; forced: boolean };
};
export type World = ReturnType<typeof createWorld>;

/** All of the stand-in's state, and the background work that must end with it. */
export function createWorld(dir: string, host: string, switches: Switches) {
  let lastId = 1000;
  const timers = new Set<NodeJS.Timeout>();
  const work = new Set<Promise<unknown>>();
  const world = {
    dir,
    host,
    switches,
    web: `https://${host}`,
    api: '',
    logsUrl: '',
    lfsUrl: '',
    stopped: false,
    users: new Map<string, User>(),
    tokens: new Map<string, Token>(),
    apps: [] as App[],
    /** By lower-case name; a renamed repository keeps its old names too. */
    repos: new Map<string, Repo>(),
    logLinks: new Map<string, { text: string; expiresAt: number }>(),
    /** By their secret. */
    lfsGrants: new Map<string, LfsGrant>(),
    ci: { held: false, skipDrafts: false, needsApproval: false, waiting: [] as (() => void)[] },
    violations: [] as string[],
    listeners: [] as ((happening: Happening) => void)[],
    nextId: () => ++lastId,
    /** Ids of comments and checks on GitHub have outgrown 32 bits. */
    nextBigId: () => 3_000_000_000 + ++lastId,
    emit(happening: Happening) {
      for (const listener of world.listeners) listener(happening);
    },
    background(task: () => unknown) {
      if (world.stopped) return;
      const running = Promise.resolve()
        .then(task)
        .catch((error) => world.stopped || world.violations.push(`The stand-in failed: ${error.stack}`))
        .finally(() => work.delete(running));
      work.add(running);
    },
    later(ms: number, task: () => unknown) {
      if (world.stopped) return;
      const timer = setTimeout(() => {
        timers.delete(timer);
        world.background(task);
      }, ms);
      timers.add(timer);
    },
    async stop() {
      world.stopped = true;
      for (const timer of timers) clearTimeout(timer);
      for (const repo of world.repos.values()) for (const run of repo.runs) run.kill?.();
      await Promise.all(work);
    },
  };
  return world;
}

export function ensureUser(w: World, login: string, type: User['type'], permission: Permission = 'read'): User {
  const user = w.users.get(login.toLowerCase()) ?? { id: w.nextId(), login, type, permission };
  w.users.set(login.toLowerCase(), user);
  return user;
}

export function issueToken(w: World, prefix: string, facts: Omit<Token, 'value'>): string {
  const letters = (length: number) =>
    randomBytes(length * 2)
      .toString('base64')
      .replace(/[^A-Za-z0-9]/g, '')
      .slice(0, length);
  const value = prefix === 'github_pat_' ? `${prefix}${letters(22)}_${letters(59)}` : prefix + letters(36);
  w.tokens.set(value, { ...facts, value });
  return value;
}

export const allRepos = (w: World) => [...new Set(w.repos.values())];
export const fullName = (repo: Repo) => `${repo.owner.login}/${repo.name}`;
export const iso = (ms: number | undefined) =>
  ms === undefined ? null : `${new Date(ms).toISOString().slice(0, 19)}Z`;
export const seconds = (ms: number) => Math.floor(ms / 1000);
export const nodeId = (kind: string, id: number | string) => `${kind}_${Buffer.from(`gh:${id}`).toString('base64url')}`;

/** Runs a change to a repository after the ones before it. Not re-entrant. */
export function locked<T>(repo: Repo, change: () => T | Promise<T>): Promise<T> {
  const result = repo.lock.then(change);
  repo.lock = result.catch(() => {});
  return result;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { labPost, type Post } from '../../../src/domain/posts/marker.ts';
import type { Items, NewPull, PullRequest } from '../../../src/forge/records.ts';
import type { StateReader } from '../../../src/forge/types.ts';
import type { Driver, Person } from './driver.ts';

export interface ScratchPull {
  pull: PullRequest;
  pr: number;
  wanted: NewPull;
  head: string;
  /** The one file that it changes. */
  path: string;
  push(text: string): Promise<string>;
}

/** Creates what a clause needs, and removes it in `close`. */
export interface Scratch extends Driver {
  /** A post with a new key. */
  post(): Post;
  /** Opens an issue as the writer, or as `author`, and returns its key. */
  issue(author?: Person): Promise<string>;
  /** Pushes a branch and opens its pull request as Gru. */
  openPull(options?: { draft?: boolean; emptyCommitFirst?: boolean }): Promise<ScratchPull>;
  snapshot(items: Items, approved?: string): ReturnType<StateReader['snapshot']>;
  /** Retries a check of something that a forge may show late. Gru relies on everything else at once. */
  soon<T>(check: () => Promise<T>): Promise<T>;
  onClose(undo: () => Promise<unknown>): void;
}

/** Checks by name. Each throws if its statement does not hold. */
export type Clauses<Extra = unknown> = Record<string, (scratch: Scratch & Extra) => Promise<void>>;

export function openScratch<D extends Driver>(driver: D): Scratch & D {
  const { forge, run, base, writer, maxLag } = driver;
  const undos: (() => Promise<unknown>)[] = [];
  let count = 0;
  // The suffix keeps one key from being a prefix of another.
  const post = (): Post => labPost(`${run}/${++count}-post`, "Made by Gru's conformance suite.");

  const scratch: Omit<Scratch, Exclude<keyof Driver, 'close'>> = {
    post,
    onClose: (undo) => void undos.push(undo),
    snapshot: (items, approved) => forge.state.snapshot(items, { approved, bots: [], fresh: true }),

    async issue(author = writer) {
      const key = await author.openIssue(run, "Made by Gru's conformance suite.");
      undos.push(() => forge.tracker.close(key));
      return key;
    },

    async openPull({ draft = false, emptyCommitFirst = false } = {}) {
      const branch = `${run}/${++count}`;
      const path = `${run}-${count}.txt`;
      const head = await driver.push(branch, path, 'one', { emptyCommitFirst });
      const wanted = { branch, base, draft, title: () => run, description: post() };
      const pull = await forge.pulls.openOnce(wanted);
      undos.push(() => forge.pulls.edit(pull.number, { state: 'closed' }));
      return { pull, pr: pull.number, wanted, head, path, push: (text) => driver.push(branch, path, text) };
    },

    async soon(check) {
      for (const end = Date.now() + maxLag; ; await sleep(500)) {
        try {
          return await check();
        } catch (error) {
          if (Date.now() >= end) throw error;
        }
      }
    },

    async close() {
      // An undo fails if its clause has already merged or deleted the thing.
      for (const undo of undos.reverse()) await undo().catch(() => {});
      await driver.close();
    },
  };
  return { ...driver, ...scratch };
}

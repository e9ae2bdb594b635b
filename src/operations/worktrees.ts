import { readdir, realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { z } from 'zod';
import { PUBLIC_HOST, type Repo } from '../domain/core/repo.ts';
import { OWN_REPOSITORY } from '../git/worktree/own-repository.ts';
import type { Paths } from '../home/paths.ts';
import { readJson, readText } from '../os/files.ts';
import { identify } from '../os/process.ts';

/** A worktree under the Gru home, whether this Gru made it or the original. */
export interface FoundWorktree {
  checkout: string;
  /** Holds the checkout and its log. */
  dir: string;
  repo: Repo;
  /** Undefined while its head is detached. */
  branch: string | undefined;
  id: string | undefined;
  issue: number | undefined;
}

const MAX_DEPTH = 8;
const entries = z.record(z.string(), z.object({ pid: z.number().nullish() }).catch({}));
const registry = z.union([z.object({ minions: entries }).transform(({ minions }) => minions), entries]);

export async function findWorktrees({ home }: Paths): Promise<FoundWorktree[]> {
  const mirrors = await realpath(join(home, 'repos')).catch(() => undefined);
  const found: FoundWorktree[] = [];
  async function visit(folder: string, depth: number): Promise<void> {
    const children = await readdir(folder, { withFileTypes: true }).catch(() => []);
    if (children.some(({ name }) => name === '.git')) {
      const worktree = mirrors && (await inspect(folder, mirrors, join(home, 'work')));
      if (worktree) found.push(worktree);
      return;
    }
    const hasCheckout = children.some(({ name }) => name === 'checkout' || name === OWN_REPOSITORY);
    const isBesideCheckout = (name: string): boolean => depth > 2 && hasCheckout && name !== 'checkout';
    for (const child of children)
      if (child.isDirectory() && !isBesideCheckout(child.name) && depth < MAX_DEPTH)
        await visit(join(folder, child.name), depth + 1);
  }
  await visit(join(home, 'work'), 0);
  return found.sort((a, b) => a.checkout.localeCompare(b.checkout));
}

/** The IDs of the original Gru's Minions whose process still runs, in lower case. */
export async function originalsAtWork({ state }: Paths): Promise<string[]> {
  const known = Object.entries((await readJson(join(state, 'minions.json'), registry)) ?? {});
  const alive = await Promise.all(known.map(([, { pid }]) => (pid ? identify(pid) : undefined)));
  return known.filter((_, index) => alive[index]).map(([id]) => id.toLowerCase());
}

/** Undefined for anything but a worktree of a Minion's own repository, or of one of the home's mirrors. */
async function inspect(checkout: string, mirrors: string, work: string): Promise<FoundWorktree | undefined> {
  const link = /^gitdir: (.+)$/m.exec((await readText(join(checkout, '.git')).catch(() => '')) ?? '')?.[1];
  const admin = link && (await realpath(resolve(checkout, link)).catch(() => undefined));
  const own = await realpath(join(dirname(checkout), OWN_REPOSITORY, 'worktrees')).catch(() => undefined);
  const [, host = PUBLIC_HOST, owner, name] =
    (admin && dirname(admin) === own
      ? /^(?:@([^/]+)\/)?(\w[^/]*)\/([^/]+)\//.exec(relative(work, checkout))
      : /^(?:@([^/]+)\/)?(\w[^/]*)\/([^/]+)\.git\/worktrees\/[^/]+$/.exec(relative(mirrors, admin || '/'))) ?? [];
  if (!admin || !owner || !name) return undefined;
  const dir = basename(checkout) === 'checkout' ? dirname(checkout) : checkout;
  const [, issue, id] = /^(?:issue-(\d+)-)?(M[0-9a-zA-Z]{3,})$/.exec(basename(dir)) ?? [];
  const branch = /^ref: refs\/heads\/(.+)$/m.exec((await readText(join(admin, 'HEAD'))) ?? '')?.[1];
  return { checkout, dir, repo: { host, owner, name }, branch, id, issue: issue ? Number(issue) : undefined };
}

import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { leaseHolder } from '../../agents/run/leases.ts';
import { hostFor } from '../../config/hosts.ts';
import { GruError } from '../../domain/core/errors.ts';
import { decideCleaning } from '../../domain/minion/cleaning.ts';
import { plural } from '../../domain/text/format.ts';
import { createForges } from '../../forge/registry.ts';
import type { Forges } from '../../forge/types.ts';
import type { Git } from '../../git/index.ts';
import { listMinions } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { openGit, workspaceOf } from '../../operations/workspaces.ts';
import { type FoundWorktree, findWorktrees, originalsAtWork } from '../../operations/worktrees.ts';
import { exists } from '../../os/files.ts';
import { requireOwnServer } from '../../temporal/server/choice.ts';
import { askYesNo } from '../terminal/yes-no.ts';

export interface CleanFlags {
  dryRun?: boolean;
  force?: boolean;
  yes?: boolean;
  baseBranch?: string;
}

interface Verdict {
  worktree: FoundWorktree;
  reason: string;
  remove?: () => Promise<'removed' | 'kept'>;
}

export async function run(session: Session, flags: CleanFlags): Promise<number> {
  const { terminal, paths } = session;
  const nameOf = ({ worktree }: Verdict): string => relative(join(paths.home, 'work'), worktree.dir);
  const tools = { git: openGit(session), forges: createForges({ env: session.env }) };
  const worktrees = await findWorktrees(paths);
  const isLive = await loadInUseCheck(session);
  const verdicts: Verdict[] = [];
  for (const worktree of worktrees)
    verdicts.push(await fetchAndDecide(session, tools, worktree, await isLive(worktree), flags));
  for (const verdict of verdicts)
    terminal.print(`${verdict.remove ? 'remove' : 'keep  '}  ${nameOf(verdict)}: ${verdict.reason}`);

  const chosen = verdicts.filter(({ remove }) => remove);
  if (chosen.length === 0) terminal.print('Nothing to clean.');
  if (chosen.length === 0 || flags.dryRun) return 0;
  if (!flags.yes && !flags.force && !terminal.interactive)
    throw new GruError(
      'refused',
      'Nothing was removed, since there is no terminal to ask for confirmation. Add --yes.',
    );
  if (!flags.yes && terminal.interactive && !(await askYesNo(`Remove ${plural(chosen.length, 'worktree')}?`))) return 0;

  // Check again, since the user may have taken a long time to answer.
  const isLiveNow = await loadInUseCheck(session);
  let removed = 0;
  for (const verdict of chosen) {
    if ((await isLiveNow(verdict.worktree)) || (await verdict.remove?.()) !== 'removed') {
      terminal.warn(`${nameOf(verdict)} is now in use, so it was not removed.`);
      continue;
    }
    await archiveRest(session, verdict.worktree);
    removed++;
  }
  terminal.print(`Removed ${plural(removed, 'worktree')}.`);
  return 0;
}

/** Throws if Temporal cannot list the open Minions, since then no worktree is safe to remove. */
async function loadInUseCheck(session: Session): Promise<(worktree: FoundWorktree) => Promise<boolean>> {
  await requireOwnServer(session);
  const live = await withReadClient(session, (client) => listMinions(session, client, false));
  const ids = new Set([...live.map(({ id }) => id.toLowerCase()), ...(await originalsAtWork(session.paths))]);
  const branches = new Set(live.flatMap(({ branch, workDir }) => [branch, ...(workDir ? [workDir] : [])]));
  return async ({ id, branch, dir, checkout }) =>
    ids.has(id?.toLowerCase() ?? '') ||
    branches.has(branch ?? '') ||
    [...branches].some((name) => name && dir.endsWith(`/${name}`)) ||
    // A task may work in the worktree of a Minion that has ended.
    (await leaseHolder(join(session.paths.state, 'agents'), checkout)) !== undefined;
}

async function fetchAndDecide(
  session: Session,
  { git, forges }: { git: Git; forges: Forges },
  worktree: FoundWorktree,
  isLive: boolean,
  flags: CleanFlags,
): Promise<Verdict> {
  const { repo, checkout, branch, issue } = worktree;
  const force = flags.force ?? false;
  if (isLive)
    return {
      worktree,
      reason: decideCleaning({ isLive, pull: undefined, issueClosed: false, holdsWork: false }, force).reason,
    };
  if (!branch) return { worktree, reason: 'its head is detached; check a branch out in it first' };
  try {
    const forge = forges.at(hostFor(session.config, repo.host), repo);
    const [repository, pull, found] = await Promise.all([
      forge.repository.get(),
      forge.pulls.latestOfBranch(branch),
      issue ? forge.tracker.get(String(issue)) : undefined,
    ]);
    const workspace = workspaceOf(session, forge, {
      checkout,
      branch,
      base: flags.baseBranch ?? repository.defaultBranch,
    });
    // GitHub keeps a pull request's head commit even if its branch is changed or deleted.
    const options = { mergedHead: pull?.head };
    await git.fetch(workspace);
    const facts = {
      isLive,
      pull: pull?.state,
      issueClosed: found?.open === false,
      holdsWork: await git.holdsWork(workspace, options),
    };
    const { remove, reason } = decideCleaning(facts, force);
    return { worktree, reason, remove: remove ? () => git.remove(workspace, { ...options, force }) : undefined };
  } catch (error) {
    if (!(error instanceof GruError)) throw error;
    return { worktree, reason: error.message };
  }
}

/** Moves the log and the other files beside the checkout to the archive. */
async function archiveRest({ paths }: Session, { dir, id }: FoundWorktree): Promise<void> {
  const names = await readdir(dir).catch(() => []);
  if (!id) return;
  await mkdir(paths.archive(id), { recursive: true });
  for (const name of names) {
    const to = join(paths.archive(id), name);
    await rename(join(dir, name), (await exists(to)) ? `${to}.${Date.now()}` : to);
  }
  await rm(dir, { recursive: true, force: true });
}

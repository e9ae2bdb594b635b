import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import { hasEnded, isParked, type Summary } from '../../domain/minion/summary.ts';
import { type FolderGit, openFolder } from '../../git/user/folder.ts';
import { readUserConfig } from '../../git/user/user-config.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withLab, withReadClient } from '../../operations/session.ts';
import { steer } from '../../operations/steer.ts';
import { cloneRepo } from '../../operations/targets.ts';
import { folderAt, forgeOf, minionAt, pullOfClone } from '../../operations/tasks.ts';
import { plain } from '../terminal/terminal.ts';
import { askYesNo } from '../terminal/yes-no.ts';
import { runTask } from './shared/run-task.ts';

export interface RebaseFlags {
  push?: boolean;
  yes?: boolean;
  timeout?: number;
}

const TIMEOUT = 30 * 60_000;

export async function run(session: Session, name: string | undefined, flags: RebaseFlags): Promise<number> {
  if (flags.yes && !flags.push) throw new GruError('usage', '--yes confirms a push. Add --push, or leave it out.');
  if (flags.push && !flags.yes && !session.terminal.interactive)
    throw new GruError('refused', '--push asks before it force-pushes, but there is no terminal. Add --yes.');
  const minion =
    name === undefined
      ? await minionAt(session, session.cwd)
      : await withReadClient(session, (client) => findMinion(session, client, name));
  return minion ? rebaseMinion(session, minion, flags) : rebaseClone(session, flags);
}

async function rebaseMinion(session: Session, minion: Summary, flags: RebaseFlags): Promise<number> {
  const { id, origin, issue, pr, branch, agent, lab } = minion;
  if (minion.task !== 'do') throw new GruError('refused', `${id} is a ${minion.task} task. Name an issue's Minion.`);
  const forge = forgeOf(session, origin);
  const pull = pr ? await forge.pulls.facts(pr) : undefined;
  if (pull?.open === false) throw new GruError('refused', `#${pr} of ${id} is closed. Reopen it to rebase it.`);
  const base = pull?.base ?? minion.base ?? (await forge.repository.get()).defaultBranch;
  await confirm(session, flags, branch, base);

  const paused = await withLab(session, async (client) => {
    const now = (await client.find(minion.workflowId))?.summary;
    if (!now || hasEnded(now.state) || now.state === 'paused') return undefined;
    if (now.id !== id && now.branch !== branch) return undefined;
    if (now.state === 'running' || (now.state === 'waiting' && !now.pr))
      throw new GruError('refused', `${now.id} is at work in that worktree. Wait, or run \`gru stop ${now.id}\`.`);
    // Pause the Minion, since a comment or a check could wake it at any moment.
    await steer(client, now, ({ state }) => state === 'paused', 'pause');
    return { wasWaiting: !isParked(now.state), now };
  });
  const { code, isDone } = await runTask(session, {
    title: `${branch} on ${base}`,
    errand: () => ({ kind: 'rebase', branch, workDir: minion.workDir, push: flags.push === true }),
    workflowId: taskWorkflowId('rebase', minion.workflowId),
    ...{ origin, issue, pr, base, agent, lab },
    timeoutMs: flags.timeout ?? TIMEOUT,
  });
  if (paused?.wasWaiting && isDone && flags.push)
    await withLab(session, (client) => client.signal(paused.now, 'resume'));
  else if (paused) session.terminal.note(`${id} was paused for the rebase. \`gru resume ${id}\` goes on.`);
  return code;
}

/** The fetch and the push run in this process, which has the user's own credentials. */
async function rebaseClone(session: Session, flags: RebaseFlags): Promise<number> {
  const { root, gitDir } = await folderAt(session, session.cwd);
  if (!root) throw new GruError('usage', 'This folder is not in a git repository. Go to a clone, or name a Minion.');
  const git = openFolder(root, session.env);
  if (await git.isBusy())
    throw new GruError('refused', `${root} has uncommitted changes or an unfinished merge. Commit or stash first.`);
  const branch = await git.run('branch', '--show-current');
  if (!branch) throw new GruError('refused', `${root} is not on a branch. Check one out.`);
  const found = await pullOfClone(session);
  const base = found?.pull.base ?? (await fetchDefaultBranch(git));
  if (flags.push && branch === base)
    throw new GruError('refused', `${base} is the base, which Gru never pushes. Use a branch.`);
  const lease = flags.push ? await readLease(git, branch) : '';
  await confirm(session, flags, branch, base);
  await git.run('fetch', '--quiet', 'origin', `+refs/heads/${base}:refs/remotes/origin/${base}`);
  const onto = await git.run('rev-parse', `refs/remotes/origin/${base}`);

  const { code, isDone } = await runTask(session, {
    title: `${branch} on ${base}`,
    errand: () => ({ kind: 'rebase', branch, onto, push: false, folder: { path: root, gitDir } }),
    workflowId: taskWorkflowId('rebase', digest(root)),
    origin: await cloneRepo(session),
    pr: found?.pull.number,
    base,
    timeoutMs: flags.timeout ?? TIMEOUT,
  });
  if (isDone) await signRebased(session, git, root, onto);
  if (flags.push && isDone) {
    const ref = `refs/heads/${branch}`;
    await git.run('push', '--quiet', `--force-with-lease=${ref}:${lease}`, 'origin', `${ref}:${ref}`);
    session.terminal.print(`Pushed ${branch}.`);
  } else if (flags.push) {
    session.terminal.note('Nothing was pushed. Run this again once the rebase is done.');
  }
  return code;
}

/** Signs the commits afterwards, since the rebase ran in the sandbox, which hides the signing key. */
async function signRebased({ env }: Session, git: FolderGit, clone: string, onto: string): Promise<void> {
  const { signing } = await readUserConfig(env, { clone, urls: [] });
  const headers = signing.isOn
    ? (await git.run('rev-list', '--header', `${onto}..HEAD`)).split('\0').filter(Boolean)
    : [];
  if (headers.every((header) => /^gpgsig/m.test(header))) return;
  const settings = signing.config.flatMap(([key, value]) => ['-c', `${key}=${value}`]);
  await git.run(
    ...settings,
    'rebase',
    '--quiet',
    '--force-rebase',
    '--rebase-merges',
    '--no-autosquash',
    '--gpg-sign',
    onto,
  );
}

async function fetchDefaultBranch(git: FolderGit): Promise<string> {
  const name = /^ref: refs\/heads\/(\S+)/.exec(await git.run('ls-remote', '--symref', 'origin', 'HEAD'))?.[1];
  if (!name) throw new GruError('refused', 'origin has no default branch. Push one to it first.');
  return name;
}

/**
 * Returns the commit for `--force-with-lease`. Throws if the fetched head has commits that the local branch never had.
 */
async function readLease(git: FolderGit, branch: string): Promise<string> {
  const seen = await git.ask('rev-parse', '--verify', '--quiet', `refs/remotes/origin/${branch}`);
  if (!seen || (await git.contains(branch, seen))) return seen ?? '';
  if ((await git.ask('rev-list', '--walk-reflogs', `refs/heads/${branch}`))?.includes(seen)) return seen;
  throw new GruError('refused', `origin/${branch} has commits that ${branch} lacks. Pull them first.`);
}

async function confirm({ terminal }: Session, flags: RebaseFlags, branch: string, base: string): Promise<void> {
  if (!flags.push || flags.yes || !terminal.interactive) return;
  if (!(await askYesNo(plain(`Rebase ${branch} on ${base} and force-push it?`))))
    throw new GruError('refused', 'Declined. Nothing was changed.');
}

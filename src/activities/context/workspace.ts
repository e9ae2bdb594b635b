import { join } from 'node:path';
import type { Config } from '../../config/schema.ts';
import { fillTemplate } from '../../domain/conventions/name-template.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import { portVariables } from '../../domain/minion/ports.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf, taskOf } from '../../domain/minion/subject.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import type { RepositoryAccess } from '../../forge/types.ts';
import type { Workspace } from '../../git/types.ts';
import type { Paths } from '../../home/paths.ts';
import type { Dependencies } from './dependencies.ts';

type Remotes = Pick<RepositoryAccess, 'gitRemote'>;

/** Describes to git where a Minion or task works: its checkout, branch and remotes. Reads and writes nothing. */
export function buildWorkspace(
  { paths, lab }: Pick<Dependencies, 'paths' | 'lab'>,
  remotes: Remotes,
  minion: Assignment,
): Workspace {
  const { repo, base } = minion;
  const workspace: Workspace = {
    repo,
    base,
    branch: worktreeOwnerOf(minion).branch,
    mirror: paths.mirror(repo),
    checkout: join(worktreeDirOf(paths, minion), 'checkout'),
    remote: remotes.gitRemote(),
    env: portVariables(minion.id, lab),
  };
  const folder = taskOf(minion)?.folder;
  if (folder) {
    const mirror = folder.gitDir ?? join(folder.path, '.git');
    return { ...workspace, checkout: folder.path, mirror, isUserFolder: true };
  }
  const fork = pullSourceOf(remotes, minion);
  return fork ? { ...workspace, fork } : workspace;
}

/** The folder in the Gru home that holds the worktree. */
export function worktreeDirOf(paths: Paths, minion: Assignment): string {
  return paths.minion(minion.repo, workDirOf(worktreeOwnerOf(minion)));
}

/** How commits are made. `config` must already include the limits of `WORKFLOW.md`. */
export function commitSettingsOf(
  { git }: Config,
  repository: Pick<RepositoryAccess, 'requiresSignatures'>,
  minion: Assignment,
): Workspace['commits'] {
  return {
    minionId: minion.id,
    issue: minion.issue,
    signOff: git.sign_off,
    prefix: git.commit_prefix && fillTemplate(git.commit_prefix, minion),
    requiresSignatures: () => repository.requiresSignatures(minion.base),
  };
}

/** A task may work in a Minion's worktree instead of its own. */
function worktreeOwnerOf(minion: Assignment): Pick<Assignment, 'branch' | 'workDir'> {
  const task = taskOf(minion);
  return task?.branch ? { branch: task.branch, workDir: task.workDir } : minion;
}

/** The existing pull request that the worktree starts from, and the remote to push to, if pushing is allowed. */
function pullSourceOf(remotes: Remotes, minion: Assignment): Workspace['fork'] {
  const subject = subjectOf(minion);
  if (subject.kind === 'task' && subject.task.pull) {
    const { number, branch, isFork } = subject.task.pull;
    const mayPush = subject.task.kind === 'rebase' && !isFork;
    return { pull: number, branch, ...(mayPush && { remote: remotes.gitRemote() }) };
  }
  if (subject.kind !== 'adopted' || !minion.adoption) return undefined;
  const { branch, fork, isForeign, isDefaultBranch } = minion.adoption;
  const forkRemote = fork?.name ? remotes.gitRemote(fork.name) : undefined;
  return {
    pull: subject.pr,
    branch,
    remote: fork || isDefaultBranch ? forkRemote : remotes.gitRemote(),
    addsOnly: true,
    isDisposable: !fork && choreOfBranch(branch) !== undefined,
    vouched: isForeign ? (minion.vouched ?? null) : undefined,
  };
}

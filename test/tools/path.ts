import { delimiter, dirname } from 'node:path';
import { ensureGitLfs, ensureGpg, ensureSshKeygen } from './debian.ts';
import { ensurePreCommit } from './pre-commit.ts';

/** This process's PATH with `git-lfs`, `gpg`, `ssh-keygen` and `pre-commit` on it, each installed if need be. */
export async function toolsPath(): Promise<string> {
  const programs = await Promise.all([ensurePreCommit(), ensureGitLfs(), ensureGpg(), ensureSshKeygen()]);
  const folders = process.env.PATH?.split(delimiter) ?? [];
  // A folder that is there already keeps its place, or /usr/bin would come before the user's own Node.
  const added = programs.map(dirname).filter((folder) => !folders.includes(folder));
  return [...new Set([...added, ...folders])].join(delimiter);
}

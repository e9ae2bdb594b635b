import { GruError } from '../../domain/core/errors.ts';
import { fullName } from '../../domain/core/repo.ts';
import type { RepoCandidates } from '../../domain/queue/candidates.ts';
import type { Forge } from '../types.ts';
import { listPullCandidates } from './adoption.ts';

/** Lists a repository's work to pick up: the issues with that label, and the pull requests to adopt. */
export async function listCandidates(forge: Forge, label: string, authors: string[] = []): Promise<RepoCandidates> {
  const { repo, id: repoId, defaultBranch: base, canPush, archived } = await forge.repository.get();
  if (!canPush || archived) {
    const why = archived ? 'is archived' : 'cannot be pushed to with this token';
    throw new GruError('refused', `${fullName(repo)} ${why}, so nothing is picked up there.`);
  }
  const issues = await forge.tracker.candidates(label, repo);
  return { repo, repoId, base, candidates: [...(await listPullCandidates(forge, authors)), ...issues] };
}

import type { Permission, Repo, Token, User } from '../model.ts';
import { fullName } from '../world.ts';
import { Refusal } from './errors.ts';

const RANKS: Permission[] = ['none', 'read', 'triage', 'write', 'maintain', 'admin'];

export function roleOf(repo: Repo, user: User): Permission {
  const role = repo.collaborators.get(user) ?? (repo.owner === user ? 'admin' : user.permission);
  return role === 'none' && !repo.settings.private ? 'read' : role;
}

export const atLeast = (role: Permission, least: Permission) => RANKS.indexOf(role) >= RANKS.indexOf(least);
export const can = (repo: Repo, user: User, least: Permission) => atLeast(roleOf(repo, user), least);

/** Anyone can read a public repository, so there it takes an invitation or a higher role. */
export const isCollaborator = (repo: Repo, user: User) =>
  can(repo, user, repo.settings.private ? 'read' : 'triage') || (repo.collaborators.get(user) ?? 'none') !== 'none';

export const teamOf = (repo: Repo, slug: string) =>
  repo.owner.teams?.find((team) => team.slug.toLowerCase() === slug.toLowerCase());

export function sees(repo: Repo, token: Token): boolean {
  return can(repo, token.user, 'read') && (token.app?.repos?.includes(fullName(repo)) ?? true);
}

export function need(repo: Repo, user: User, least: Permission, status = 403): void {
  if (can(repo, user, least)) return;
  throw new Refusal(
    status,
    status === 404 ? 'Not Found' : `Must have ${least === 'admin' ? 'admin rights' : 'push access'} to repository.`,
  );
}

export function needChecks(token: Token): void {
  if (token.noChecksPermission) throw new Refusal(403, 'Resource not accessible by personal access token');
}

export function association(repo: Repo, user: User, concealed: boolean): string {
  if (repo.owner === user) return 'OWNER';
  if (user.type === 'Bot') return 'NONE';
  if (can(repo, user, 'triage')) return concealed ? 'CONTRIBUTOR' : 'MEMBER';
  return repo.collaborators.has(user) ? 'COLLABORATOR' : 'NONE';
}

export const pushesTo = (repo: Repo, user: User) => can(repo, user, 'write') || openToMaintainer(repo, user).length > 0;

/** The refs of a fork that are open to the maintainers of its parent. */
export function openToMaintainer(fork: Repo, user: User): string[] {
  if (!fork.parent || !can(fork.parent, user, 'write')) return [];
  return fork.parent.issues.flatMap(({ state, pull }) =>
    state === 'open' && pull?.headRepo === fork && pull.maintainerCanModify ? `refs/heads/${pull.headRef}` : [],
  );
}

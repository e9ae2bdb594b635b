import type { Permission, Repo, Ruleset, User } from '../model.ts';
import { can } from './access.ts';

export type Bypass = 'exempt' | 'always' | 'pull_requests_only' | 'never';
type Actor = NonNullable<Ruleset['bypass_actors']>[number];

/** The ids that GitHub gives its base roles. */
const ROLES: Record<number, Permission> = { 2: 'maintain', 4: 'write', 5: 'admin' };

/** The widest way in which the user may bypass the ruleset. */
export function bypassOf(repo: Repo, ruleset: Ruleset, user: User): Bypass {
  const modes = (ruleset.bypass_actors ?? [])
    .filter((actor) => covers(repo, actor, user))
    .map((actor) => actor.bypass_mode ?? 'always');
  if (modes.includes('exempt')) return 'exempt';
  if (modes.includes('always')) return 'always';
  return modes.length > 0 ? 'pull_requests_only' : 'never';
}

function covers(repo: Repo, { actor_type: type, actor_id: id }: Actor, user: User): boolean {
  // An App has permissions, but no role.
  if (user.appId !== undefined) return type === 'Integration' && id === user.appId;
  if (type === 'User') return id === user.id;
  if (type === 'Team') return repo.owner.teams?.some((team) => team.id === id && team.members.includes(user)) ?? false;
  if (type === 'OrganizationAdmin') return user.permission === 'admin';
  const role = type === 'RepositoryRole' ? ROLES[id ?? 0] : undefined;
  return role !== undefined && can(repo, user, role);
}

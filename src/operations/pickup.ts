import { createAgentRunner } from '../agents/runner.ts';
import { agentSettings } from '../config/agents.ts';
import { hostFor } from '../config/hosts.ts';
import { configFor } from '../config/repos.ts';
import { GruError } from '../domain/core/errors.ts';
import { fullName, repoKey } from '../domain/core/repo.ts';
import { createForges } from '../forge/registry.ts';
import type { PickupNote } from '../lab/process/pickup.ts';
import { parseEntry, watchedEntries } from '../lab/watched-repos.ts';
import type { Session } from './session.ts';
import { cloneRepo, noteClone } from './targets.ts';

export interface PickupFlags {
  repos?: string[];
  slots?: number;
  pollInterval?: number;
  resume?: boolean;
}

/**
 * Fails early on a set-up that would claim issues only to block on each. One broken repository does not block the
 * others.
 */
export async function planPickup(session: Session, flags: PickupFlags): Promise<PickupNote> {
  const { config, env, paths } = session;
  const clone = await cloneRepo(session);
  const { repos, slots, pollInterval } = flags;
  const note = {
    repos,
    slots,
    pollInterval,
    clone: clone && `${clone.host}/${fullName(clone)}`,
    recover: flags.resume !== false,
  };
  const watched = watchedEntries(note, config).map((entry) => parseEntry(entry, config, env));
  if (watched.length === 0) {
    throw new GruError(
      'usage',
      'There is no repository to watch. Give --repos owner/repo, set daemon.repos, or run this in a clone.',
    );
  }
  const forges = createForges({ env });
  const tokens = await Promise.allSettled(
    [...new Set(watched.map(({ host }) => host))].map((host) => forges.check(hostFor(config, host))),
  );
  if (tokens.every(({ status }) => status === 'rejected')) throw (tokens[0] as PromiseRejectedResult).reason;
  const runner = createAgentRunner({ env, stateDir: paths.state, secrets: () => [] });
  const agents = watched.map((repo) => configFor(config, repo)).map((each) => agentSettings(each, each.agent.default));
  for (const agent of new Map(agents.map((each) => [JSON.stringify(each), each])).values()) await runner.check(agent);
  for (const repo of watched) if (clone && repoKey(repo) === repoKey(clone)) await noteClone(session, repo);
  return note;
}

import type { Config } from '../../config/schema.ts';
import type { Candidate, PickupOrder, RepoCandidates } from '../../domain/queue/candidates.ts';
import { listCandidates } from '../../forge/common/candidates.ts';
import type { Forge } from '../../forge/types.ts';
import { type ClaimStateDependencies, findAbandonedClaims } from '../issue/claim-ownership.ts';
import { createRivalHolds } from './rival-holds.ts';

/** Returns one repository's candidates. `activity` changes whenever any of its issues changes. */
export type CandidateFinder = (
  forge: Forge,
  order: PickupOrder,
  activity: string,
  config: Config,
) => Promise<RepoCandidates>;

const MAX_CLAIM_INTERVAL = 5 * 60_000;

/**
 * Finds and caches the work to pick up in one repository: labelled issues, pull requests to adopt, abandoned claims.
 */
export function createCandidateFinder(deps: ClaimStateDependencies): CandidateFinder {
  let last: { key: string; at: number; listed: RepoCandidates } | undefined;
  let abandoned: { at: number; found: Candidate[] } | undefined;
  const withRivalHolds = createRivalHolds();

  return async (forge, { label, recover }, activity, { daemon, adopt }) => {
    const now = Date.now();
    const key = `${label} ${adopt.authors} ${activity}`;
    // Reread blocked issues on a timer, because closing a blocker in another repository does not change `activity`. The
    // more issues are blocked, the longer the interval.
    const held = last?.listed.candidates.filter((candidate) => candidate.held).length ?? 0;
    const interval =
      Math.min(
        held === 0 ? Infinity : Math.ceil(held / 10) * daemon.poll_interval_secs,
        daemon.poll_interval_max_secs,
      ) * 1000;
    if (last?.key !== key || now >= last.at + interval) {
      const offer = await listCandidates(forge, label, adopt.authors);
      last = { key, at: now, listed: { ...offer, candidates: await withRivalHolds(forge, offer.candidates, label) } };
    }
    const { listed } = last;
    if (!recover) return listed;

    const claimInterval = Math.min(daemon.recovery_threshold_mins * 15_000 || Infinity, MAX_CLAIM_INTERVAL);
    if (
      !abandoned ||
      now >= abandoned.at + (abandoned.found.length > 0 ? daemon.poll_interval_secs * 1000 : claimInterval)
    ) {
      abandoned = { at: now, found: await findAbandonedClaims(deps, forge, listed.repo) };
    }
    const { found } = abandoned;
    const fresh = listed.candidates.filter(({ issue }) => !found.some((claim) => claim.issue === issue));
    return { ...listed, candidates: [...found, ...fresh] };
  };
}

import type { Config } from '../../config/schema.ts';
import type { Candidate, PickupOrder, RepoCandidates } from '../../domain/queue/candidates.ts';
import { listCandidates } from '../../forge/shared/candidates.ts';
import type { Forge } from '../../forge/types.ts';
import { type ClaimStateDependencies, findAbandonedClaims } from '../issue/claim-ownership.ts';

/** Keeps one repository's offer up to date. `activity` changes whenever any of its issues does. */
export type CandidateFinder = (
  forge: Forge,
  order: PickupOrder,
  activity: string,
  config: Config,
) => Promise<RepoCandidates>;

const MAX_STRAY_GAP = 5 * 60_000;

export function createCandidateFinder(deps: ClaimStateDependencies): CandidateFinder {
  let last: { key: string; at: number; offer: RepoCandidates } | undefined;
  let strays: { at: number; found: Candidate[] } | undefined;

  return async (forge, { label, recover }, activity, { daemon, adopt }) => {
    const now = Date.now();
    const key = `${label} ${adopt.authors} ${activity}`;
    // A blocker in another repository closes without a trace in this one. The more that wait, the less often they are read.
    const held = last?.offer.candidates.filter((candidate) => candidate.held).length ?? 0;
    const gap =
      Math.min(
        held === 0 ? Infinity : Math.ceil(held / 10) * daemon.poll_interval_secs,
        daemon.poll_interval_max_secs,
      ) * 1000;
    if (last?.key !== key || now >= last.at + gap)
      last = { key, at: now, offer: await listCandidates(forge, label, adopt.authors) };
    const { offer } = last;
    if (!recover) return offer;

    const strayGap = Math.min(daemon.recovery_threshold_mins * 15_000 || Infinity, MAX_STRAY_GAP);
    if (!strays || now >= strays.at + (strays.found.length > 0 ? daemon.poll_interval_secs * 1000 : strayGap)) {
      strays = { at: now, found: await findAbandonedClaims(deps, forge, offer.repo) };
    }
    const { found } = strays;
    const fresh = offer.candidates.filter(({ issue }) => !found.some((stray) => stray.issue === issue));
    return { ...offer, candidates: [...found, ...fresh] };
  };
}

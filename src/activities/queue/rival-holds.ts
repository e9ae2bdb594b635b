import { digest } from '../../domain/core/digest.ts';
import type { Candidate } from '../../domain/queue/candidates.ts';
import { holdForRivals, rivalsAmong } from '../../forge/common/rivals.ts';
import type { Forge } from '../../forge/types.ts';
import type { Involvement } from '../../tracker/types.ts';

/** Returns the candidates, with `held` set on each issue that someone else is working on. */
export type RivalHolds = (forge: Forge, candidates: Candidate[], label: string) => Promise<Candidate[]>;

/** What was read for one version of an issue. */
interface Known {
  version: string;
  involved: Involvement | undefined;
  /** When to read a held issue once more. */
  confirmAt: number;
  /** A digest of the facts that `held` was decided from. */
  decidedFrom?: string;
  held?: string | undefined;
}

/** A forge's times may be whole seconds, so a second change within that second does not change the issue's version. */
const CONFIRM_AFTER = 2500;

/** Holds back one repository's issues that have a rival. It spends quota only when an issue or a pull request changes. */
export function createRivalHolds(): RivalHolds {
  let known = new Map<number, Known>();

  async function refresh(forge: Forge, issues: Candidate[], label: string): Promise<void> {
    const now = Date.now();
    const stale = issues.filter(({ issue, version }) => {
      const last = known.get(issue);
      return last?.version !== version || (last.held !== undefined && now >= last.confirmAt);
    });
    const read = await forge.tracker.involvement(
      stale.map(({ issue }) => String(issue)),
      label,
    );
    for (const { issue, version } of stale) {
      const confirmAt = known.get(issue)?.version === version ? Infinity : now + CONFIRM_AFTER;
      known.set(issue, { version, confirmAt, involved: read.get(String(issue)) });
    }
    const queued = new Set(issues.map(({ issue }) => issue));
    known = new Map([...known].filter(([issue]) => queued.has(issue)));
  }

  return async (forge, candidates, label) => {
    await refresh(
      forge,
      candidates.filter(({ isPull, held }) => !isPull && !held),
      label,
    );
    // A new pull request does not update the issue that it fixes, so the open ones are listed.
    const pulls = known.size > 0 ? await forge.pulls.listOpen() : [];
    for (const [issue, entry] of known) {
      if (!entry.involved) continue;
      const rivals = await rivalsAmong(forge, String(issue), entry.involved, pulls);
      if (entry.decidedFrom === digest(rivals)) continue;
      entry.held = await holdForRivals(forge, String(issue), { rivals, labelling: entry.involved.labelling }, label);
      entry.decidedFrom = digest(rivals);
    }
    return candidates.map((candidate) => {
      const held = candidate.isPull ? undefined : known.get(candidate.issue)?.held;
      return held ? { ...candidate, held } : candidate;
    });
  };
}

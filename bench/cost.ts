import type { Rig } from './rig.ts';

/** What some work has cost the user. */
export interface Cost {
  ciRuns: number;
  agentRuns: number;
  verdicts: number;
  /** Points of GitHub's quota, as the stand-in charges them. */
  points: number;
}

/** Starts to count, and returns a function that gives the cost since then. */
export async function startCounting(rig: Rig, repo: string): Promise<() => Promise<Cost>> {
  const { requests, ci } = rig.github;
  const from = requests.length;
  const [ciRuns, agentRuns, verdicts] = [ci.runs(repo).length, await rig.agentRuns(), await rig.agentRuns('judge')];
  // The Lab may be polling other repositories too. A GraphQL request does not show which one it is for.
  const counts = ({ user, path }: (typeof requests)[number]): boolean =>
    user === 'gru' && (!path.startsWith('/repos/') || `${path}/`.startsWith(`/repos/${repo}/`));
  return async () => ({
    points: requests.slice(from).reduce((sum, request) => sum + (counts(request) ? request.cost : 0), 0),
    ciRuns: ci.runs(repo).length - ciRuns,
    agentRuns: (await rig.agentRuns()) - agentRuns,
    verdicts: (await rig.agentRuns('judge')) - verdicts,
  });
}

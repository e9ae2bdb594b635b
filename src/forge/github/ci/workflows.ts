import { z } from 'zod';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { fileOf } from './convert.ts';
import type { WorkflowRun } from './schema.ts';

// GitHub's list of workflows does not say which events start them. The runs that Gru reads anyway give a hint.

interface SeenRuns {
  /** For each workflow ID, whether any run seen so far was started by a change to the code. */
  runsOnChanges: Map<number, boolean>;
  /** Whether the runs of a merged pull request were among them. */
  hasMergedPull: boolean;
}

const workflows = z
  .object({ workflows: z.array(z.object({ id: z.number(), path: z.string(), state: z.string() })) })
  .transform((page) => page.workflows);

const CHANGE_EVENTS = ['push', 'pull_request', 'pull_request_target', 'merge_group', 'workflow_run'];
const DAY = 86_400_000;

/**
 * The file names of the enabled Actions workflows that may run for a pull request. GitHub's built-in workflows, such as
 * Dependabot's, have no file. A workflow is left out only if it has run for other events, such as a schedule, and for
 * no change, not even for a merged pull request. One that was never seen to run stays in.
 */
export async function readWorkflows(api: RepoApi): Promise<string[]> {
  const all =
    (await tolerate([403, 404], api.paginate('GET /repos/{owner}/{repo}/actions/workflows', {}, workflows))) ?? [];
  const { runsOnChanges, hasMergedPull } = await seenRuns(api);
  return all
    .filter(({ path, state }) => state === 'active' && path.startsWith('.github/'))
    .filter(({ id }) => !hasMergedPull || runsOnChanges.get(id) !== false)
    .map(({ path }) => fileOf(path));
}

export async function noteRuns(api: RepoApi, runs: WorkflowRun[]): Promise<void> {
  const { runsOnChanges } = await seenRuns(api);
  for (const { workflow_id: id, event } of runs) {
    runsOnChanges.set(id, runsOnChanges.get(id) === true || CHANGE_EVENTS.includes(event));
  }
}

/** Call this after the runs of a merged pull request have been noted. */
export async function noteMergedPull(api: RepoApi): Promise<void> {
  (await seenRuns(api)).hasMergedPull = true;
}

function seenRuns(api: RepoApi): Promise<SeenRuns> {
  return api.remember('seen runs', DAY, async () => ({ runsOnChanges: new Map(), hasMergedPull: false }));
}

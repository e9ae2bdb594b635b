import { requireNoTakeover } from '../../agents/run/takeover.ts';
import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { hostFor, knownHosts } from '../../config/hosts.ts';
import { configFor, unclearLimitsFor } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { itemOf } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Workspace } from '../../git/types.ts';
import { tighten } from '../../prompts/limits.ts';
import { NO_WORKFLOW_FILE } from '../../prompts/workflow.ts';
import type { Dependencies } from './dependencies.ts';
import { syncWorkflowFile, type WorkflowFileInForce } from './workflow-md.ts';
import { buildWorkspace, commitSettingsOf, worktreeDirOf } from './workspace.ts';

/** What one step of a Minion works with: its config, its forge, and its files on this Lab. */
export interface StepContext {
  /** The operator's config, with the limits of the repository's `WORKFLOW.md` applied. */
  config: Config;
  workflow: WorkflowFileInForce;
  /** Settings that look like one of Gru's limits and could not be understood, each named with its file and line. */
  unclearLimits?: string[];
  forge: Forge;
  dir: string;
  workspace: Workspace;
}

export type StepDependencies = Pick<Dependencies, 'lab' | 'paths' | 'config' | 'forges'>;

const CLAIM_TTL = 5000;

/**
 * Starts a step: checks that the Minion still holds its claim and that nobody has taken over its worktree, then loads
 * the config and `WORKFLOW.md`. `fresh` bypasses the cache of `WORKFLOW.md`, which may be some seconds old.
 */
export async function openStep(
  deps: StepDependencies,
  minion: Assignment,
  { fresh = false } = {},
): Promise<StepContext> {
  const { repo } = minion;
  const config = configFor(await deps.config(), repo);
  // The config may have been edited to name a new token variable since the Lab started.
  deps.forges.withhold(knownHosts(config));
  const forge = deps.forges.at(hostFor(config, repo.host), repo);
  await checkClaim(forge, minion);
  const dir = deps.paths.minion(repo, workDirOf(minion));
  await requireNoTakeover(worktreeDirOf(deps.paths, minion));
  const workspace: Workspace = {
    ...buildWorkspace(deps, forge.repository, minion),
    onProgress: (text) => void appendEvent(eventsFile(dir), { type: 'progress', text }).catch(() => {}),
  };
  // The user's own folder runs no hooks, and needs nothing from the forge.
  if (workspace.isUserFolder)
    return { config, workflow: { ...NO_WORKFLOW_FILE, mayHavePrompts: false }, forge, dir, workspace };

  const onBase = await syncWorkflowFile(forge, deps.paths, workspace, fresh);
  // Drop the hooks for code from an untrusted fork, since a hook that installs or builds would run that code.
  const isUntrusted = taskOf(minion)?.pull?.isFork || minion.adoption?.isForeign;
  const workflow = isUntrusted ? { ...onBase, hooks: NO_WORKFLOW_FILE.hooks } : onBase;
  const tightened = tighten(config, workflow.limits);
  const commits = commitSettingsOf(tightened, forge.repository, minion);
  const unclearLimits = [...unclearLimitsFor(config, repo), ...workflow.unclearLimits];
  return { config: tightened, workflow, unclearLimits, forge, dir, workspace: { ...workspace, commits } };
}

/** Every step runs this check, so a Minion stops if another Lab took its claim while this Lab was unreachable. */
async function checkClaim(forge: Forge, minion: Assignment): Promise<void> {
  const { issue, claim } = minion;
  if (!claim) return;
  const current = await forge.cached(`claim of ${issue} by ${claim}`, CLAIM_TTL, () =>
    forge.claims.sha(itemOf(minion)),
  );
  if (current && current !== claim)
    throw new GruError('taken', 'Another Lab took the issue over while this one was silent.');
}

import { join } from 'node:path';
import { requireNoTakeover } from '../../agents/run/takeover.ts';
import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { hostFor, knownHosts } from '../../config/hosts.ts';
import { configFor } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import { fillTemplate } from '../../domain/conventions/name-template.ts';
import { GruError } from '../../domain/core/errors.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import { portVariables } from '../../domain/minion/ports.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import { targetOf } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Workspace } from '../../git/types.ts';
import { tighten } from '../../prompts/limits.ts';
import { NO_WORKFLOW_FILE } from '../../prompts/workflow.ts';
import type { Dependencies } from './dependencies.ts';
import { readWorkflowFile, type WorkflowFileInForce } from './workflow-file.ts';

export type { Dependencies, WorkflowClient } from './dependencies.ts';

/** Where one Minion works: on GitHub, and on this Lab's disk. */
export interface StepContext {
  /** The operator's, as the repository tightens it. */
  config: Config;
  workflow: WorkflowFileInForce;
  forge: Forge;
  dir: string;
  workspace: Workspace;
}

export type StepDependencies = Pick<Dependencies, 'lab' | 'paths' | 'config' | 'forges'>;

const CLAIM_TTL = 5000;

/** `fresh` is for a step that must not go by a `WORKFLOW.md` of some seconds ago. */
export async function openStep(
  deps: StepDependencies,
  minion: Assignment,
  { fresh = false } = {},
): Promise<StepContext> {
  const { repo, base, errand, adoption } = minion;
  const config = configFor(await deps.config(), repo);
  // An edit of the config may have named a variable since the Lab started.
  deps.forges.withhold(knownHosts(config));
  const forge = deps.forges.at(hostFor(config, repo.host), repo);
  await checkClaim(forge, minion);
  const dir = deps.paths.minion(repo, workDirOf(minion));
  // A task may work in a Minion's worktree.
  const host = errand?.branch ? { branch: errand.branch, workDir: errand.workDir } : minion;
  const hostDir = deps.paths.minion(repo, workDirOf(host));
  await requireNoTakeover(hostDir);
  const remote = forge.repository.gitRemote();
  const workspace: Workspace = {
    ...{ repo, mirror: deps.paths.mirror(repo), branch: host.branch, base, remote },
    checkout: errand?.folder?.path ?? join(hostDir, 'checkout'),
    env: portVariables(minion.id, deps.lab),
    onProgress: (text) => void appendEvent(eventsFile(dir), { type: 'progress', text }).catch(() => {}),
  };
  if (errand?.folder) {
    // The user's own folder gets no hooks, and needs no GitHub.
    workspace.mirror = errand.folder.gitDir ?? join(workspace.checkout, '.git');
    workspace.isUserFolder = true;
    return { config, workflow: { ...NO_WORKFLOW_FILE, mayHavePrompts: false }, forge, dir, workspace };
  }
  if (errand?.pull) {
    const { number, branch: theirs, isFork } = errand.pull;
    workspace.fork = { pull: number, branch: theirs, ...(errand.kind === 'rebase' && !isFork && { remote }) };
  }
  if (adoption) {
    const { fork, isForeign, isDefaultBranch } = adoption;
    const theirs = fork?.name ? forge.repository.gitRemote(fork.name) : undefined;
    workspace.fork = {
      pull: minion.issue,
      branch: adoption.branch,
      remote: fork || isDefaultBranch ? theirs : remote,
      addsOnly: true,
      isDisposable: !fork && choreOfBranch(adoption.branch) !== undefined,
      vouched: isForeign ? (minion.vouched ?? null) : undefined,
    };
  }
  const asked = await readWorkflowFile(forge, deps.paths, workspace, fresh);
  // A hook that installs or builds would run a stranger's code.
  const workflow = errand?.pull?.isFork || adoption?.isForeign ? { ...asked, hooks: NO_WORKFLOW_FILE.hooks } : asked;
  const tightened = tighten(config, workflow.limits);
  const { commit_prefix, sign_off } = tightened.git;
  workspace.commits = {
    ...{ minionId: minion.id, issue: minion.issue, signOff: sign_off },
    prefix: commit_prefix && fillTemplate(commit_prefix, minion),
    requiresSignatures: () => forge.repository.requiresSignatures(base),
  };
  return { config: tightened, workflow, forge, dir, workspace };
}

/** Every step starts here, so a Minion whose claim was taken over while its Lab was silent does nothing more. */
async function checkClaim(forge: Forge, minion: Assignment): Promise<void> {
  const { issue, claim } = minion;
  if (!claim) return;
  const current = await forge.cached(`claim of ${issue} by ${claim}`, CLAIM_TTL, () =>
    forge.claims.sha(targetOf(minion)),
  );
  if (current && current !== claim)
    throw new GruError('taken', 'Another Lab took the issue over while this one was silent.');
}

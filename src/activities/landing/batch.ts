import { rm } from 'node:fs/promises';
import { GruError, isRefused } from '../../domain/core/errors.ts';
import type { Built } from '../../domain/landing/batch.ts';
import { batchBranchNames, batchBranchPattern, batchIdOf, queueTag } from '../../domain/landing/batch-branch.ts';
import type { Batch, BatchEnding } from '../../domain/landing/state.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { batchDescription, batchEndedComment, batchTitle } from '../../domain/posts/batch.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import { type HookDependencies, setUpWorktree } from '../agent/workflow-md-hooks.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { firstAllowed } from '../issue/branch-name.ts';
import { assignmentFor } from './batch-workspace.ts';

// `minion` is any member of the queue, without its claim. It only names the repository and the base.

export interface BatchActivities {
  /** Merges the members' heads into the base on a temporary branch, and opens a temporary pull request for it. */
  buildBatch(minion: Assignment, batch: Batch): Promise<Built>;
  /** Closes the temporary pull request and deletes its branch, if they exist. */
  closeBatch(minion: Assignment, batch: Batch): Promise<void>;
}

type BatchDependencies = StepDependencies & HookDependencies & Pick<Dependencies, 'namespaceId' | 'warn'>;

interface BatchBranch {
  id: number;
  name: string;
  head: string;
}

/** Makes and removes the temporary branch and pull request on which CI tests a batch. */
export function batchActivities(deps: BatchDependencies): BatchActivities {
  const { git, namespaceId } = deps;

  /** Deleting a branch closes its pull request, so this list also finds every open pull request of the queue. */
  async function listBranches({ workspace }: StepContext): Promise<BatchBranch[]> {
    const tag = queueTag(namespaceId, workspace.base);
    return [...(await git.remoteBranches(workspace, batchBranchPattern(tag)))].flatMap(([name, head]) => {
      const id = batchIdOf(name, tag);
      return id === undefined ? [] : { id, name, head };
    });
  }

  /** Deletes the branch last, since a retry finds the pull request through it. */
  async function close(
    step: StepContext,
    { id, name, head }: BatchBranch,
    ending: BatchEnding | 'left',
  ): Promise<void> {
    const { pulls } = step.forge;
    for (const { number } of (await pulls.ofBranch(name)).filter(({ open }) => open)) {
      // A locked conversation must not keep the pull request open.
      await ignoreRefusal(['forbidden', 'invalid'], pulls.conversation(number).postOnce(batchEndedComment(id, ending)));
      await pulls.edit(number, { state: 'closed' }).catch(logRefusal(`Could not close the batch #${number}`));
    }
    // If a person has pushed to the branch, the closed pull request keeps those commits.
    const outcome = await git
      .deleteRemoteBranch({ ...step.workspace, branch: name }, head)
      .catch(logRefusal(`Could not delete the branch ${name}`));
    if (outcome === 'kept') throw new GruError('passing', `${name} moved as Gru deleted it. Gru will try again.`);
  }

  async function closeOwn(step: StepContext, batch: Batch, ending: BatchEnding): Promise<void> {
    for (const branch of await listBranches(step)) if (branch.id === batch.id) await close(step, branch, ending);
  }

  function logRefusal(what: string): (error: unknown) => undefined {
    return (error) => {
      if (!isRefused(error)) throw error;
      deps.warn(redact(`${what}: ${error.message}`, deps.secrets()));
    };
  }

  async function chooseName({ forge, config, workspace }: StepContext, id: number): Promise<string> {
    const names = batchBranchNames(queueTag(namespaceId, workspace.base), id, config.git.branch);
    const { allowed, name, reason } = await firstAllowed(forge, names);
    if (!allowed) throw new GruError('refused', `${reason}.`);
    return name;
  }

  async function build(step: StepContext, minion: Assignment, { id, members }: Batch): Promise<Built> {
    const { forge, config, workspace } = step;
    const { branch, base } = workspace;
    await git.prepare(workspace);
    // That hook may install the git hooks, so a commit without it would bypass them.
    const failure = await setUpWorktree(deps, step, minion);
    if (failure) throw new GruError('refused', `${failure.reason}.`);
    const combined = await git.combinePulls(workspace, members);
    const included = combined.included.map(({ pr }) => pr);
    if (included.length < Math.min(members.length, 2))
      throw new GruError('refused', 'Too few of its pull requests can be merged together without a conflict.');
    const head = await git.pushCombined(workspace, combined, deps.throwIfCancelled);
    const style = await git.commitStyle(workspace);
    deps.throwIfCancelled();
    const { number, open } = await forge.pulls.openOnce({
      ...{ branch, base, draft: true },
      title: () => batchTitle(style, config.pr.title, included.length),
      description: batchDescription(id, base, included, style.template),
    });
    if (!open) throw new GruError('refused', `Someone has closed #${number}.`);
    return { pull: { number, head, base: combined.base }, included };
  }

  return {
    async buildBatch(member, batch) {
      const minion = assignmentFor(member, namespaceId, batch.id);
      const step = await openStep(deps, minion);
      const branches = await listBranches(step);
      // A queue has one batch at a time, so an earlier one was left by a queue that was terminated.
      for (const branch of branches) if (branch.id < batch.id) await close(step, branch, 'left');
      // Start from nothing, since a killed attempt may have left merges onto an older base.
      await rm(step.dir, { recursive: true, force: true });
      let { workspace } = step;
      try {
        const branch = branches.find(({ id }) => id === batch.id)?.name ?? (await chooseName(step, batch.id));
        workspace = { ...workspace, branch };
        return await build({ ...step, workspace }, minion, batch);
      } catch (error) {
        logRefusal(`The batch for ${member.base} was not built, so its pull requests land one at a time`)(error);
        await closeOwn(step, batch, 'untestable');
        return { included: [] };
      } finally {
        await git.remove(workspace, { force: true }).catch(logRefusal('Could not remove the worktree of a batch'));
        await rm(step.dir, { recursive: true, force: true });
      }
    },

    async closeBatch(member, batch) {
      const step = await openStep(deps, assignmentFor(member, namespaceId, batch.id));
      await closeOwn(step, batch, batch.ending ?? 'changed');
      await rm(step.dir, { recursive: true, force: true });
    },
  };
}

import { rm } from 'node:fs/promises';
import { isRefused } from '../../domain/core/errors.ts';
import type { Repair } from '../../domain/landing/state.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import {
  type BrokenBase,
  REPAIR_LOG_LENGTH,
  repairIssue,
  repairNotNeededComment,
  repairTitle,
  revertNotNeededComment,
} from '../../domain/posts/base-repair.ts';
import { REVERT_PREFIX } from '../../domain/pull/base-guard.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { wasAbandonedOrFailed } from '../../forge/common/adoption.ts';
import { versionOf } from '../../forge/common/issue-text.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { type StartDependencies, startRepair } from '../queue/start-task-or-adoption.ts';

type Workflows = Pick<Dependencies, 'workflows'>;

/** Files the issue and starts its Minion. Returns undefined if a person has already ended that repair. */
export async function openRepair(
  deps: StartDependencies,
  { forge, workflow }: StepContext,
  member: Assignment,
  broken: Omit<BrokenBase, 'logs' | 'mayMerge'>,
  since: number,
): Promise<Repair | undefined> {
  const { repo, repoId, base } = member;
  const mayMerge = workflow.limits.merge?.enabled !== false;
  const logs = (await forge.ci.failures(broken.tip, REPAIR_LOG_LENGTH, broken.failed)).map(
    ({ name, url, log, summary }) => ({ name, url, text: redact(log || summary, forge.secrets()) }),
  );
  const post = repairIssue(member, { ...broken, logs, mayMerge });
  const filed = await forge.tracker.fileOnce(repairTitle(base, broken.failed), post, { since });
  if (!filed.open || (await wasAbandonedOrFailed(forge.tracker.conversation(filed.key)))) return undefined;
  const issue = issueNumberOf(filed.key);
  const options = { base, autoMerge: mayMerge || undefined };
  // Pin the text, so that a later edit needs an approval as on any other issue.
  const { fingerprint: approved, title } = versionOf(filed);
  return { issue, workflowId: await startRepair(deps, { repo, repoId, base, title, options, approved }, issue) };
}

/** False once the issue is closed or its Minion has ended, whether by a merge or by a person. */
export async function isUnderWay({ workflows }: Workflows, forge: Forge, repair: Repair): Promise<boolean> {
  return (await forge.tracker.get(String(repair.issue)))?.open === true && workflows.isRunning(repair.workflowId);
}

/** Whether a repair that has ended was merged. `before` are the merges that it repairs. */
export async function wasMerged(
  { workflows }: Workflows,
  forge: Forge,
  { repo, base }: Assignment,
  { issue }: Repair,
  before: { sha: string }[],
): Promise<boolean> {
  if (await hasMerged(forge, await workflows.minionOn(repo, issue))) return true;
  // The Minion may have ended. Only the repair may land, so any later merge by Gru is its merge.
  const last = await forge.repository.lastMerge(base);
  return last !== undefined && before.every(({ sha }) => sha !== last);
}

/** An open revert from `merge.guard_base` would hold later merges whenever CI on the base is running or red. */
export async function closeReverts(
  { git }: Pick<Dependencies, 'git'>,
  { forge, config, workspace, dir }: StepContext,
  prs: number[],
): Promise<void> {
  if (!config.merge.guard_base) return;
  for (const branch of prs.map((pr) => `${REVERT_PREFIX}${pr}`)) {
    const [[revert], tip] = await Promise.all([forge.pulls.ofBranch(branch), forge.repository.branch(branch)]);
    if (!revert || !tip) continue;
    if (revert.open) {
      const conversation = forge.pulls.conversation(revert.number);
      await ignoreRefusal(['forbidden', 'invalid'], conversation.postOnce(revertNotNeededComment(workspace.base)));
      await ignoreRefusal(['forbidden', 'invalid'], forge.pulls.edit(revert.number, { state: 'closed' }));
    }
    await git.deleteRemoteBranch({ ...workspace, branch }, tip.head).catch((error: unknown) => {
      // A rule of the repository may forbid deleting the branch.
      if (!isRefused(error)) throw error;
    });
    await rm(dir, { recursive: true, force: true });
  }
}

/** Ends a repair that is no longer needed. Without `issue`, it looks for one that an interrupted attempt has filed. */
export async function cancelRepair(
  { workflows }: Workflows,
  forge: Forge,
  { repo, base }: Assignment,
  { key, tip, issue }: { key: string; tip: string; issue: number | undefined },
): Promise<void> {
  const { tracker } = forge;
  const filed = issue === undefined ? (await tracker.filedUnder(key))[0] : await tracker.get(String(issue));
  if (!filed?.open) return;
  const minion = await workflows.minionOn(repo, issueNumberOf(filed.key));
  // A Minion that has merged closes its issue itself.
  if (await hasMerged(forge, minion)) return;
  const comment = repairNotNeededComment(key, base, tip);
  await ignoreRefusal(['forbidden', 'invalid'], tracker.conversation(filed.key).postOnce(comment));
  if (minion) await workflows.signal(minion, 'abandon');
  await tracker.close(filed.key);
}

async function hasMerged(forge: Forge, minion: Summary | undefined): Promise<boolean> {
  return Boolean(minion?.pr && (await forge.pulls.facts(minion.pr))?.merge);
}

import { GruError } from '../../domain/core/errors.ts';
import { parseReference } from '../../domain/core/reference.ts';
import { issueName, type Repo, repoKey } from '../../domain/core/repo.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import type { PullFacts } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { resolveTarget } from '../../operations/targets.ts';
import { checkAgent, forgeOf, minionAt, pullOfClone, visibleSubject } from '../../operations/tasks.ts';
import { runTask } from './shared/run-task.ts';

export async function run(session: Session, name: string | undefined, flags: { agent?: string }): Promise<number> {
  const target = await resolveReviewTarget(session, name);
  const forge = forgeOf(session, target.repo);
  const { repo, id } = await forge.repository.get();
  const pull = (await forge.pulls.facts(target.number)) ?? (await findLinkedPull(forge, target.number));
  if (!pull.open) throw new GruError('refused', `${issueName(repo, pull.number)} is closed. Reopen it for a review.`);
  await checkAgent(session, repo, 'review', flags.agent);
  const { number, branch, isFork, base } = pull;
  const subject = visibleSubject(pull);
  const { code } = await runTask(session, {
    title: subject.title,
    errand: () => ({ kind: 'review', subject, pull: { number, branch, isFork } }),
    workflowId: taskWorkflowId('review', `${repoKey(repo)}#${number}`),
    origin: { ...repo, id },
    pr: number,
    base,
    agent: flags.agent,
  });
  return code;
}

async function resolveReviewTarget(
  session: Session,
  name: string | undefined,
): Promise<{ repo: Repo; number: number }> {
  if (name !== undefined && (parseReference(name) || !/^\w+$/.test(name))) return resolveTarget(session, name);
  if (name !== undefined) return pullOf(await withReadClient(session, (client) => findMinion(session, client, name)));
  const minion = await minionAt(session, session.cwd);
  if (minion) return pullOf(minion);
  const found = await pullOfClone(session);
  if (!found) throw new GruError('usage', 'This folder is not on a branch with an open pull request. Name one.');
  return { repo: found.repo, number: found.pull.number };
}

function pullOf({ id, origin, pr }: Summary): { repo: Repo; number: number } {
  if (!pr) throw new GruError('refused', `${id} has no pull request. \`gru status ${id}\` shows its status.`);
  return { repo: origin, number: pr };
}

async function findLinkedPull(forge: Forge, issue: number): Promise<PullFacts> {
  const closes = new RegExp(`\\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +#${issue}\\b`, 'i');
  const linked = (await forge.pulls.listOpen()).filter(({ body }) => closes.test(body));
  const [only] = linked;
  if (only && linked.length === 1) return only;
  const why = only
    ? `has the pull requests ${linked.map(({ number }) => `#${number}`).join(' and ')}`
    : 'is not a pull request, and no open pull request closes it';
  throw new GruError('refused', `${issueName(forge.repo, issue)} ${why}. Name the pull request.`);
}

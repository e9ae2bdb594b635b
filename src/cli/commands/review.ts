import { GruError } from '../../domain/core/errors.ts';
import { parseReference } from '../../domain/core/reference.ts';
import { issueName, type Repo, repoKey } from '../../domain/core/repo.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import type { RepoApi } from '../../forge/github/index.ts';
import { openPulls, type PullFacts, readPullFacts } from '../../forge/github/pulls/pull-facts.ts';
import { readRepository } from '../../forge/github/repo/repository.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { resolveTarget } from '../../operations/targets.ts';
import { apiOf, checkAgent, minionAt, pullOfClone, subjectOf } from '../../operations/tasks.ts';
import { runTask } from './shared/run-task.ts';

export async function run(session: Session, name: string | undefined, flags: { agent?: string }): Promise<number> {
  const target = await targetOf(session, name);
  const api = apiOf(session, target.repo);
  const { repo, id } = await readRepository(api);
  const pull = (await readPullFacts(api, target.number)) ?? (await linkedTo(api, target.number));
  if (!pull.open) throw new GruError('refused', `${issueName(repo, pull.number)} is closed. Reopen it for a review.`);
  await checkAgent(session, repo, 'review', flags.agent);
  const { number, branch, isFork, base } = pull;
  const subject = subjectOf(pull);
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

async function targetOf(session: Session, name: string | undefined): Promise<{ repo: Repo; number: number }> {
  if (name !== undefined && (parseReference(name) || !/^\w+$/.test(name))) return resolveTarget(session, name);
  if (name !== undefined) return pullOf(await withReadClient(session, (gru) => findMinion(session, gru, name)));
  const minion = await minionAt(session, session.cwd);
  if (minion) return pullOf(minion);
  const found = await pullOfClone(session);
  if (!found) throw new GruError('usage', 'This folder is on no branch with an open pull request. Name one.');
  return { repo: found.repo, number: found.pull.number };
}

function pullOf({ id, origin, pr }: Summary): { repo: Repo; number: number } {
  if (!pr) throw new GruError('refused', `${id} has no pull request. \`gru status ${id}\` says where it stands.`);
  return { repo: origin, number: pr };
}

async function linkedTo(api: RepoApi, issue: number): Promise<PullFacts> {
  const closes = new RegExp(`\\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +#${issue}\\b`, 'i');
  const linked = (await openPulls(api)).filter(({ body }) => closes.test(body));
  const [only] = linked;
  if (only && linked.length === 1) return only;
  const why = only
    ? `has the pull requests ${linked.map(({ number }) => `#${number}`).join(' and ')}`
    : 'is no pull request, and no open one closes it';
  throw new GruError('refused', `${issueName(api.repo, issue)} ${why}. Name the pull request.`);
}

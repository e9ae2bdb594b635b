import type { Pull, QueueEntry, Repo, User } from '../model.ts';
import { locked, type World } from '../world.ts';
import { need } from './access.ts';
import { verdicts } from './checks.ts';
import { hasCi, WORKFLOW } from './ci.ts';
import { Refusal } from './errors.ts';
import { ZERO } from './git.ts';
import { announce, record } from './issues.ts';
import { buildMerge, land, unmetRule } from './merge.ts';
import { baseTip, leaveQueue, syncHead } from './pulls.ts';
import { moveRef } from './refs.ts';
import { policyFor } from './rules.ts';

export async function enqueue(w: World, issue: Pull, user: User, expectedHead?: string): Promise<QueueEntry> {
  const { repo, pull } = issue;
  need(repo, user, 'write');
  await syncHead(w, issue, user);
  const policy = policyFor(repo, pull.baseRef);
  const reason =
    (!policy.queueMethod && `Merge queues are not enabled for ${pull.baseRef}`) ||
    (issue.state !== 'open' && 'Pull request is closed') ||
    (pull.draft && 'Pull request is in draft') ||
    (repo.queue.some((entry) => entry.pull === issue) && 'Pull request is already in the queue') ||
    (expectedHead && expectedHead !== pull.headSha && 'Head branch was modified. Review and try the merge again.') ||
    (!(await repo.git.mergeTree(baseTip(issue), pull.headSha)) && 'Pull request has merge conflicts') ||
    (await unmetRule(w, issue, policy));
  if (reason) throw new Refusal(422, reason);
  const entry = { id: w.nextId(), pull: issue, user, createdAt: Date.now() };
  repo.queue.push(entry);
  record(w, issue, user, 'added_to_merge_queue');
  announce(w, issue, user, 'enqueued');
  return entry;
}

/** Looks at a repository's queue again whenever anything happens there. */
export function driveQueues(w: World): void {
  w.listeners.push(({ repo, action, sender }) => {
    if (repo.queue.length > 0 || action === 'dequeued')
      w.background(() => locked(repo, () => advance(w, repo, sender)));
  });
}

async function advance(w: World, repo: Repo, actor: User): Promise<void> {
  for (const ref of [...repo.refs.keys()]) {
    if (ref.startsWith('refs/heads/gh-readonly-queue/') && !repo.queue.some((entry) => entry.group?.ref === ref))
      await moveRef(w, repo, actor, ref, ZERO);
  }
  const entry = repo.queue[0];
  if (entry?.pull.state !== 'open') return entry && leaveQueue(w, entry.pull, actor, 'manual');
  const { pull: issue, user } = entry;
  const policy = policyFor(repo, issue.pull.baseRef);
  const base = baseTip(issue);
  if (entry.group?.base !== base) {
    const sha = await buildMerge(issue, policy.queueMethod ?? 'merge');
    if (!sha) return leaveQueue(w, issue, user, 'merge_conflict');
    entry.group = {
      ref: `refs/heads/gh-readonly-queue/${issue.pull.baseRef}/pr-${issue.number}-${base}`,
      sha,
      base,
      hasCi: await hasCi(repo, sha),
    };
    return moveRef(w, repo, user, entry.group.ref, sha);
  }
  const results = verdicts(repo, entry.group.sha);
  const awaited = [...policy.checks, ...(entry.group.hasCi ? [WORKFLOW.job] : [])].map((name) => results.get(name));
  if (awaited.includes('failed')) leaveQueue(w, issue, user, 'failed_checks');
  else if (awaited.every((verdict) => verdict === 'passed')) await land(w, issue, user, entry.group.sha);
}

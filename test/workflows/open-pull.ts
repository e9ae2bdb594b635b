import type { Client } from '@temporalio/client';
import type { RunRequest } from '../../src/domain/agent/jobs.ts';
import { digest } from '../../src/domain/core/digest.ts';
import { minionWorkflowId, SHARED_QUEUE } from '../../src/domain/minion/ids.ts';
import { newMinion } from '../../src/domain/minion/state.ts';
import type { Summary } from '../../src/domain/minion/summary.ts';
import type { minion } from '../../src/workflows/index.ts';
import { STATUS_QUERY } from '../../src/workflows/runtime/messages.ts';
import { comment, decideOn, HEAD, mergeable, reply } from '../domain/pull/case.ts';
import { type Activities, LAB, REPO } from './harness.ts';

/** A green pull request that nobody has asked to merge, held in memory, and the activities that act on it. */
export function openPull(client: Client, issue = 1) {
  const c = mergeable();
  c.pull.labels = ['readyToMerge'];
  const workflowId = minionWorkflowId(REPO, issue);
  const handle = client.workflow.getHandle(workflowId);
  const seen = { looks: 0, runs: [] as string[], messages: [] as string[], answered: [] as string[] };
  const hooks = { afterReply: async () => {} };
  let serial = 1000;

  const activities: Activities = {
    async look({ memory, hasMessage, now }) {
      seen.looks += 1;
      return { ...decideOn({ ...c, memory, now, policy: { ...c.policy, hasMessage } }), base: c.pull.base };
    },
    async labelPull(_, { add, remove }) {
      c.pull.labels = [...c.pull.labels.filter((label) => !remove.includes(label)), ...add];
    },
    glance: async () => true,
    push: async () => ({ kind: 'unchanged', head: HEAD }),
    runAgent: (async ({ run, messages }: RunRequest) => {
      seen.runs.push(run);
      seen.messages.push(...messages);
      return {
        next: 'reported',
        succeeded: true,
        report: { outcome: 'done', summary: 'It is as intended.' },
        usage: { input: 10, output: 1, costUsd: null },
        heard: { messages: messages.map(digest), briefedUpTo: 0 },
      };
    }) as Activities['runAgent'],
    async sendReplies(_, feedback) {
      seen.answered.push(...feedback);
      if (feedback.length > 0) c.comments.push(reply(feedback, { number: ++serial }));
      await hooks.afterReply();
    },
  };

  return {
    c,
    seen,
    hooks,
    handle,
    activities,
    status: () => handle.query<Summary>(STATUS_QUERY),
    /** Returns the comment's ID. It is dated well back, so the Minion does not wait for more. */
    ask(): string {
      c.comments.push(comment('Why is this so?', { number: ++serial, createdAt: 0 }));
      return `conversation-${serial}`;
    },
    start() {
      const assignment = { id: 'M001', workflowId, startedAt: Date.now(), repo: REPO, repoId: 1, issue, pr: 7 };
      const fresh = newMinion({ ...assignment, title: 'Fix the cart', base: 'main', agent: 'claude', options: {} });
      const state = { ...fresh, stage: 'pull-request' as const, lab: LAB, memory: c.memory };
      return client.workflow.start<typeof minion>('minion', { workflowId, taskQueue: SHARED_QUEUE, args: [state] });
    },
  };
}

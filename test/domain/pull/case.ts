import { sign } from '../../../src/domain/posts/marker.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import { type DecisionResult, decide } from '../../../src/domain/pull/decide.ts';
import { freshMemory, type HeadMemory, type Memory } from '../../../src/domain/pull/memory.ts';
import type { Policy, Pull, Snapshot } from '../../../src/domain/pull/snapshot.ts';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const NOW = Date.UTC(2026, 0, 15, 12);
export const PUSHED = NOW - HOUR;
export const HEAD = 'a'.repeat(40);
export const OLD_HEAD = '0'.repeat(40);
export const BASE_HEAD = 'b'.repeat(40);

/** The input of `decide`, laid out so that one fact is easy to change. */
export interface Case {
  issue: Snapshot['issue'];
  comments: Comment[];
  pull: Pull;
  memory: Memory;
  policy: Policy;
  now: number;
}

/** Green, approved, opted in and labelled: the next step is to merge. */
export function mergeable(): Case {
  return {
    issue: { open: true, autoMerge: false },
    comments: [review('APPROVED')],
    pull: {
      number: 7,
      state: 'open',
      draft: false,
      head: HEAD,
      base: 'main',
      baseHead: BASE_HEAD,
      labels: ['autoMerge', 'readyToMerge'],
      mergeable: 'yes',
      mergeState: 'ok',
      reviewRequired: false,
      unresolvedThreads: 0,
      rules: {
        requiredChecks: [],
        approvals: 0,
        resolvedThreads: false,
        queue: false,
        methods: ['merge', 'squash', 'rebase'],
      },
      checks: [check('passed')],
      baseChecks: [check('passed')],
      workflows: ['CI'],
      checksPulls: true,
      inQueue: false,
    },
    memory: {
      ...freshMemory(),
      head: { sha: HEAD, since: PUSHED, commentFloor: 100 },
      watchingSince: PUSHED,
      readySince: PUSHED,
      markedReady: true,
    },
    policy: {
      minionId: 'M001',
      building: false,
      hasMessage: false,
      maxFixAttempts: 2,
      maxReruns: 3,
      rerunBackoff: 30 * SECOND,
      ciTimeout: 30 * MINUTE,
      grace: 2 * MINUTE,
      settle: 10 * SECOND,
      maxBotRounds: 5,
      alwaysMerge: false,
      askedToMerge: false,
      method: undefined,
      threshold: 8,
      mergeWithoutCi: false,
      watchFor: undefined,
    },
    now: NOW,
  };
}

export function decideOn({ issue, comments, pull, memory, policy, now }: Case): DecisionResult {
  return decide({ issue, comments, pull }, memory, policy, now);
}

export function rememberHead({ memory }: Case, facts: Partial<HeadMemory>): void {
  memory.head = memory.head && { ...memory.head, ...facts };
}

export function removeCi({ pull }: Case): void {
  Object.assign(pull, { checks: [], baseChecks: [], workflows: [], checksPulls: false });
}

/** A job of the Actions workflow `CI`. */
export function check(state: Check['state'], facts: Partial<Check> = {}): Check {
  const name = facts.name ?? 'test';
  const run = { id: 900, attempt: 1, workflow: 'CI' };
  return { id: `${name}-1`, name, state, startedAt: PUSHED + SECOND, run, ...facts };
}

/** A writer's comment in the pull request's conversation, well after the push. */
export function comment(body: string, facts: Partial<Comment> = {}): Comment {
  const url = 'https://github.test/acme/shop/pull/7';
  const createdAt = NOW - 10 * MINUTE;
  return {
    channel: 'conversation',
    number: 101,
    author: 'maintainer',
    standing: 'writer',
    body,
    url,
    createdAt,
    ...facts,
  };
}

export function review(state: string, facts: Partial<Comment> = {}, commit = HEAD): Comment {
  return comment('', { channel: 'review', number: 1, review: { state, commit }, ...facts });
}

export function inline(body: string, resolved = false): Comment {
  const thread = { id: 'T1', root: 5, resolved, path: 'cart.ts', line: 3 };
  return comment(body, { channel: 'thread', number: 5, thread });
}

/** A reply as Gru posts it. */
export function reply(answers: string[], facts: Partial<Comment> = {}): Comment {
  const body = sign({ minionId: 'M001', key: `M001.0/reply-${answers[0]}`, answers, text: 'Done.' });
  return comment(body, { number: 102, author: 'gru', standing: 'self', ...facts });
}

// The parts of a decision table: each row changes a few facts of a pull request that is about to merge.
import { describe, expect, it } from 'vitest';
import type { Block } from '../../../src/domain/minion/block.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import type { HeadMemory, Memory } from '../../../src/domain/pull/memory.ts';
import type { Policy, Pull, Rules } from '../../../src/domain/pull/snapshot.ts';
import { type Case, check, comment, decideOn, HEAD, MINUTE, mergeable, NOW, rememberHead, SECOND } from './case.ts';

export type Change = (c: Case) => unknown;
export type Row = [title: string, changes: Change[], step: object, reason: string];

export const pull = (facts: Partial<Pull>) => (c: Case) => Object.assign(c.pull, facts);
export const rules = (facts: Partial<Rules>) => (c: Case) => Object.assign(c.pull.rules, facts);
export const policy = (facts: Partial<Policy>) => (c: Case) => Object.assign(c.policy, facts);
export const memory = (facts: Partial<Memory>) => (c: Case) => Object.assign(c.memory, facts);
export const issue = (facts: Partial<Case['issue']>) => (c: Case) => Object.assign(c.issue, facts);
export const head = (facts: Partial<HeadMemory>) => (c: Case) => rememberHead(c, facts);
export const checks = (...list: Check[]) => pull({ checks: list });
export const said =
  (...comments: Comment[]) =>
  (c: Case) =>
    c.comments.push(...comments);
export const unapproved = (c: Case) => c.comments.shift();
export const judged = (confidence: number | null, announced?: boolean) =>
  head({ verdict: { confidence, reasoning: 'Risky.', announced } });
export const blocked = (until?: Block['until'], known: string[] = []) =>
  memory({ block: { reason: 'It is stuck', needs: 'Help.', until, known } });
/** Runs `decide` once to update the memory, and then advances the clock. */
export const after = (time: number) => (c: Case) => Object.assign(c, { memory: decideOn(c).memory, now: c.now + time });

export const red = checks(check('failed'));
export const justPushed = head({ since: NOW - SECOND });
export const draft = [pull({ draft: true }), memory({ markedReady: false })];
export const queued = [rules({ queue: true }), head({ enqueuedAt: NOW - MINUTE })];
export const ejected = (...list: Check[]) =>
  pull({ ejection: { id: 'E1', reason: 'failed checks', commit: 'c'.repeat(40), checks: list } });
export const ASK = comment('Please add a test.');
export const STRANGER = { author: 'stranger', standing: 'stranger' } as const;
export const BOT = { author: 'linter[bot]', standing: 'bot' } as const;
export const OTHER = { author: 'colleague', number: 2 };

export const WAIT = { do: 'wait', state: 'waiting' };
export const MERGES = [
  { do: 'merge', head: HEAD, method: 'squash', queue: false },
  'maintainer approved; merging aaaaaaa',
] as const;
export const JUDGES = [{ do: 'judge', head: HEAD }, 'Judging whether aaaaaaa may merge'] as const;
export const NOT_ASKED = [WAIT, 'Ready to merge; waiting for a person to merge it'] as const;
export const FIXES = [{ do: 'fix-ci', commit: HEAD, checks: ['test'] }, 'Fixing test (attempt 1 of 2)'] as const;
export const NO_CHECK = [{ do: 'block' }, 'No check ran on aaaaaaa, though this repository has CI'] as const;
export const OBJECTED = [WAIT, 'Waiting for colleague to review again after asking for changes'] as const;
export const STAYS_BLOCKED = [{ do: 'wait', state: 'blocked' }, 'It is stuck'] as const;
export const UNBLOCKS = [{ do: 'unpark', byPerson: false }, 'What blocked it is gone'] as const;
export const DEQUEUES = [{ do: 'dequeue' }, 'Leaving the merge queue'] as const;
export const UNSURE = [WAIT, 'Waiting for GitHub to say whether the pull request can merge'] as const;
export const answers = (id: string, author = 'maintainer') =>
  [{ do: 'answer-feedback', feedback: [id] }, `Answering 1 comment from ${author}`] as const;

export function changed(changes: Change[]): Case {
  const c = mergeable();
  for (const change of changes) change(c);
  return c;
}

export const TAKE_LABEL_OFF = { do: 'label', change: { add: [], remove: ['readyToMerge'] } };

/** Declares one test for each row. */
export function testTable(table: Record<string, Row[]>): void {
  describe.each(Object.entries(table))('%s', (_, rows) => {
    it.each(rows)('%s', (_title, changes, step, reason) => {
      const c = changed(changes);
      let verdict = decideOn(c);
      // A pull request that fails the gate loses its label first. The rows describe the step after that.
      if (verdict.step.do === 'label' && verdict.step.change.remove.includes('readyToMerge')) {
        c.pull.labels = c.pull.labels.filter((label) => label !== 'readyToMerge');
        verdict = decideOn({ ...c, memory: verdict.memory });
      }
      expect({ step: verdict.step, reason: verdict.reason }).toMatchObject({ step, reason });
    });
  });
}

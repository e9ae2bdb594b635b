import { expect, it } from 'vitest';
import { afterCiFix } from '../../../src/domain/pull/fix-attempts.ts';
import { freshMemory, type Memory } from '../../../src/domain/pull/memory.ts';
import type { StepOf } from '../../../src/domain/pull/steps.ts';
import { BASE_HEAD, HEAD, NOW, PUSHED } from './case.ts';

const NEW_HEAD = 'c'.repeat(40);
const step: StepOf<'fix-ci'> = { do: 'fix-ci', commit: HEAD, checks: ['test'], mayBeFlaky: true };
const head = { sha: HEAD, since: PUSHED };
const memory: Memory = { ...freshMemory(), fixAttempts: 1, head };

it('counts no attempt for an unchanged head with a flaky failure', () => {
  expect(afterCiFix(memory, step, { head: HEAD, flaky: true })).toMatchObject({
    ...memory,
    head: { ...head, flaky: true },
  });
});

it.each([
  ['pushed a fix', true, NEW_HEAD, false],
  ['pushed a commit, even if it calls the failure flaky', true, NEW_HEAD, true],
  ['changed nothing and does not call the failure flaky', true, HEAD, undefined],
  ['calls the failure flaky when no re-run is left', false, HEAD, true],
])('counts an attempt when the agent %s', (_, mayBeFlaky, sha, flaky) => {
  expect(afterCiFix(memory, { ...step, mayBeFlaky }, { head: sha, flaky })).toMatchObject({
    ...memory,
    fixAttempts: 2,
  });
});

it('counts a failure in the merge queue separately, and lets the head be queued again', () => {
  const queued = { ...memory, head: { ...head, enqueuedAt: NOW } };
  const ejected = { ...step, ejection: { method: 'merge', baseHead: BASE_HEAD } } as const;
  expect(afterCiFix(queued, ejected, { head: HEAD, flaky: true })).toMatchObject({ ...memory, ejections: 1 });
});

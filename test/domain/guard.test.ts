import { expect, it } from 'vitest';
import { decideBaseGuard } from '../../src/domain/pull/base-guard.ts';
import type { Check } from '../../src/domain/pull/checks.ts';

const ci = (state: Check['state'], attempt = 1): Check[] => [
  { id: '1', name: 'ci', state, run: { id: 7, attempt, workflow: 'ci.yml' } },
];
const BROKEN = { before: ci('passed'), at: ci('failed', 2), latest: ci('failed', 2), graceIsOver: false };

it.each([
  ['revert', 'red after a re-run', {}],
  ['revert', 'red by a check that cannot be run again', { at: [{ id: '2', name: 'other', state: 'failed' as const }] }],
  ['rerun', 'red once', { at: ci('failed') }],
  ['wait', 'still running before the merge', { before: ci('running') }],
  ['wait', 'still running at it', { at: ci('running') }],
  ['wait', 'yet to start', { at: [] }],
  ['leave', 'never started', { at: [], graceIsOver: true }],
  ['leave', 'red before', { before: ci('failed') }],
  ['leave', 'unchecked before', { before: [], graceIsOver: true }],
  ['leave', 'cancelled', { at: ci('interrupted') }],
  ['leave', 'mended since', { latest: ci('passed') }],
])('is to %s when CI is %s', (step, _, change) => {
  expect(decideBaseGuard({ ...BROKEN, ...change }).do).toBe(step);
});

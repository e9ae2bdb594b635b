import { expect, it } from 'vitest';
import { policyOf } from '../../../src/activities/pull/decision.ts';
import { configSchema } from '../../../src/config/schema.ts';
import { sign } from '../../../src/domain/posts/marker.ts';
import { blockedBy } from '../../../src/domain/pull/memory.ts';
import { type Case, comment, decideOn, MINUTE, mergeable, NOW, rememberHead } from './case.ts';

const edit = (fingerprint: string) => ({ text: { fingerprint, title: 'Title' }, by: 'stranger' });
const notice = comment(sign({ minionId: 'M001', key: 'M001.0/blocked-1', answers: [], text: 'Blocked.' }), {
  number: 110,
  standing: 'self',
});

function blockedOverEdit(): Case {
  const c = mergeable();
  c.issue.edit = edit('first');
  c.comments.push(comment('Thanks', { number: 105 }));
  const { step, memory } = decideOn(c);
  if (step.do !== 'block') throw new Error(`It would ${step.do}`);
  return { ...c, memory: blockedBy(memory, step.block), comments: [...c.comments, notice] };
}

const WAITS = { do: 'wait', state: 'blocked' };

it.each<[string, (c: Case) => unknown, object]>([
  ['nothing happens', () => {}, WAITS],
  ['it is edited again', (c) => Object.assign(c.issue, { edit: edit('second') }), WAITS],
  ['a stranger replies', (c) => c.comments.push(comment('Approved', { number: 111, standing: 'stranger' })), WAITS],
  ['a trusted bot replies', (c) => c.comments.push(comment('Approved', { number: 111, standing: 'bot' })), WAITS],
  ['a writer spoke before Gru asked', (c) => c.comments.push(comment('Rename it', { number: 109 })), WAITS],
  ['a writer replies', (c) => c.comments.push(comment('Approved', { number: 111 })), { do: 'unpark', byPerson: true }],
  ['the edit is undone', (c) => Object.assign(c.issue, { edit: undefined }), { do: 'unpark', byPerson: false }],
])('a block over an edit, when %s', (_, change, step) => {
  const c = blockedOverEdit();
  change(c);
  expect(decideOn(c)).toMatchObject({ step, memory: { block: { edit: { text: { fingerprint: 'first' } } } } });
});

it('leaves the merge queue before it blocks over an edit', () => {
  const c = mergeable();
  c.issue.edit = edit('first');
  c.pull.inQueue = true;
  rememberHead(c, { enqueuedAt: NOW });
  expect(decideOn(c).step).toEqual({ do: 'dequeue' });
});

it('caps the grace period at the time that CI is given', () => {
  const config = configSchema.parse({ ci: { grace: '10m', timeout: '1m' } });
  const input = { minion: { id: 'M001', options: {} } } as Parameters<typeof policyOf>[1];
  expect(policyOf(config, input).grace).toBe(MINUTE);
});

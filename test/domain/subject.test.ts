import { expect, it } from 'vitest';
import { issueNumberOf, subjectOf } from '../../src/domain/minion/subject.ts';

const review = { kind: 'review' } as const;

it.each([
  ['an issue', { issue: 7 }, { kind: 'issue', issue: '7' }],
  ['an issue with a pull request', { issue: 7, pr: 8, approved: 'abc' }, { kind: 'issue', issue: '7', pr: 8 }],
  [
    'an issue whose pull request has the same number',
    { issue: 7, pr: 7, approved: 'abc' },
    { kind: 'issue', issue: '7', pr: 7 },
  ],
  ['a pull request that waits to be adopted', { issue: 7, pr: 7 }, { kind: 'adopted', pr: 7 }],
  ['an adopted pull request', { issue: 7, pr: 7, adoption: {} }, { kind: 'adopted', pr: 7 }],
  ['a task without an issue', { issue: 0, pr: 8, errand: review }, { kind: 'task', task: review, pr: 8 }],
  ['a task with an issue', { issue: 7, errand: review }, { kind: 'task', task: review, issue: '7' }],
])('reads the stored form of %s', (_, stored, subject) => {
  expect(subjectOf(stored)).toEqual(subject);
});

it('stores a numeric key, and refuses to store any other as a wrong number', () => {
  expect([issueNumberOf('42'), issueNumberOf(undefined)]).toEqual([42, 0]);
  for (const key of ['ENG-1', '0', '', '1e3']) expect(() => issueNumberOf(key)).toThrow(/cannot store/);
});

import { expect, it } from 'vitest';
import { newMinion } from '../../src/domain/minion/state.ts';
import { summarize } from '../../src/domain/minion/summary.ts';
import { noticeOf } from '../../src/domain/posts/notices.ts';

const repo = { host: 'github.test', owner: 'acme', name: 'shop' };
const minion = summarize(
  newMinion({
    id: 'M001',
    workflowId: 'w',
    startedAt: 0,
    repo,
    repoId: 1,
    issue: 1,
    title: 'Do it',
    base: 'main',
    agent: 'claude',
    options: {},
  }),
);
const idOf = (more: object) => noticeOf({ ...minion, state: 'blocked', reason: 'Refused', ...more }, 'blocked', {}).id;

it('tells again of a refusal that comes back, and once of a question however often its status is shown', () => {
  expect(idOf({ seq: 5 })).toBe(idOf({ seq: 5 }));
  expect(idOf({ seq: 9 })).not.toBe(idOf({ seq: 5 }));
  expect(idOf({ seq: 9, ask: { turn: 1 } })).toBe(idOf({ seq: 5, ask: { turn: 1 } }));
  expect(idOf({ seq: 9, ask: { turn: 2 } })).not.toBe(idOf({ seq: 5, ask: { turn: 1 } }));
});

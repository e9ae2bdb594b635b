import { expect, it } from 'vitest';
import { ISSUE, setUp, withEachReplyLost } from './fixture.ts';

const PLAN = { outcome: 'done', summary: 'Two steps.', plan: 'Add a model, then a page.' } as const;
const PARTS = ['Model', 'Page'].map((title) => ({ title, body: `Add the ${title}.` }));

it('posts a plan and its critique once, and waits for approval', () =>
  withEachReplyLost(async ({ activities, claimed, labelsOn, postsOn }) => {
    const minion = await claimed();
    return {
      run: () => activities.postPlan(minion, PLAN, 1, { summary: 'It is sound.', findings: [] }),
      check() {
        expect(postsOn(ISSUE)).toEqual(['claim', 'plan', 'critique']);
        expect(labelsOn(ISSUE)).toEqual(['gru:in-progress', 'gru:plan-ready']);
      },
    };
  }));

it('revises a plan in the same comment, and drops earlier approvals', async () => {
  const { activities, forge, writer, claimed, labelsOn } = await setUp();
  const minion = await claimed();
  const first = await activities.postPlan(minion, PLAN, 1);
  await writer.label(ISSUE, forge.labels.approved);
  const { position } = await writer.comment(ISSUE, '/gru approve');
  const second = await activities.postPlan(minion, { ...PLAN, plan: 'Add only a page.' }, 2);
  expect([first.floor, second.comment, second.floor]).toEqual([first.comment, first.comment, position]);
  expect(second.fingerprint).not.toBe(first.fingerprint);
  expect(labelsOn(ISSUE)).not.toContain('gru:approved');
});

it('keeps the claim for an approved plan that has no parts', async () => {
  const { activities, forge, claimed, labelsOn } = await setUp();
  const minion = await claimed();
  const plan = await activities.postPlan(minion, PLAN, 1);
  expect(await activities.takePlanUp({ ...minion, plan }, true)).toEqual({ parts: [], floor: plan.comment });
  expect([labelsOn(ISSUE), await forge.claims.sha(ISSUE)]).toEqual([['gru:in-progress'], minion.claim]);
});

it('does not act on a plan that was edited after its approval, and asks once', async () => {
  const { activities, store, writer, claimed, postsOn } = await setUp();
  const minion = await claimed();
  const plan = await activities.postPlan(minion, { ...PLAN, parts: PARTS }, 1);
  const { id = '', body = '' } = store.item(ISSUE).comments.at(-1) ?? {};
  await writer.editComment(id, body.replace('a page', 'a shop'));
  expect(await activities.takePlanUp({ ...minion, plan }, true)).toBeUndefined();
  expect(await activities.askAboutPlan(minion, 2)).toBe(await activities.askAboutPlan(minion, 2));
  expect([postsOn(ISSUE), store.issues.length]).toEqual([['claim', 'plan', 'plan-edited-2'], 1]);
});

it('files each part once and in order on a tracker without sub-issues, and releases the claim', () =>
  withEachReplyLost(async ({ activities, forge, store, claimed, labelsOn, postsOn }) => {
    const minion = await claimed();
    const plan = await activities.postPlan(minion, { ...PLAN, parts: PARTS }, 1);
    return {
      run: async () => expect((await activities.takePlanUp({ ...minion, plan }, true))?.parts).toEqual([2, 3]),
      async check() {
        expect(store.issues.slice(1)).toMatchObject([
          { title: 'Model' },
          { title: 'Page', body: expect.stringContaining('Blocked by: #2') },
        ]);
        expect(['1', '2', '3'].map((key) => labelsOn({ kind: 'issue', key }))).toEqual([
          [],
          ['gru:todo'],
          ['gru:todo'],
        ]);
        expect([postsOn(ISSUE), await forge.claims.list()]).toEqual([['claim', 'plan', 'split'], []]);
      },
    };
  }));

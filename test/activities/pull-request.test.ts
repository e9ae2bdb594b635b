import { expect, it } from 'vitest';
import { NO_USAGE } from '../../src/domain/budget/usage.ts';
import { ISSUE, PULL, SUMMARY, setUp, withEachReplyLost } from './fixture.ts';

it('opens one draft with its labels', () =>
  withEachReplyLost(
    async ({ activities, store, claimed, push, labelsOn }) => {
      const minion = await claimed({ options: { autoMerge: true } });
      await push(minion.branch, 'cart.ts', 'cart');
      return {
        run: async () => expect(await activities.openPull(minion, SUMMARY, NO_USAGE, false)).toBe(1),
        check() {
          const body = expect.stringMatching(/^Fixes #1\n.*Adds a cart\./s);
          expect(store.pulls).toMatchObject([{ draft: true, title: '[DRAFT] Fixes #1: Add a cart', body }]);
          expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:done'], ['bot', 'gru:auto-merge']]);
        },
      };
    },
    { pr: { labels: ['bot'] } },
  ));

it("fills in an early draft, and keeps a person's title", async () => {
  const { activities, forge, store, claimed, push, labelsOn } = await setUp();
  const minion = await claimed();
  await push(minion.branch, 'cart.ts', 'cart');
  const pr = await activities.openPull(minion, { ...SUMMARY, summary: '' }, NO_USAGE, true);
  expect(labelsOn(ISSUE)).toEqual(['gru:in-progress']);
  await forge.pulls.edit(1, { title: 'Mine' });
  await activities.openPull({ ...minion, pr }, { ...SUMMARY, title: 'Add a shopping cart' }, NO_USAGE, false);
  expect(store.pulls).toMatchObject([{ title: 'Mine', body: expect.stringContaining('Adds a cart.') }]);
  expect(labelsOn(ISSUE)).toEqual(['gru:done']);
});

it('opens no pull request for a closed issue', async () => {
  const { activities, forge, store, claimed } = await setUp();
  const minion = await claimed();
  await forge.tracker.close('1');
  expect([await activities.openPull(minion, SUMMARY, NO_USAGE, false), store.pulls]).toEqual([undefined, []]);
});

it('marks it ready, notes once that there is no CI, and warns once about an unknown reviewer', () =>
  withEachReplyLost(
    async ({ activities, store, withPull, postsOn }) => {
      const minion = await withPull();
      return {
        run: () => activities.markReady(minion, true),
        check() {
          const { draft, title, body, reviewers } = store.pull(1);
          expect([draft, title, [...reviewers]]).toEqual([false, 'Fixes #1: Add a cart', ['maintainer']]);
          expect(body.match(/has no CI/g)).toHaveLength(1);
          expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', 'reviewers'], []]);
        },
      };
    },
    { pr: { reviewers: ['maintainer', 'nobody'] } },
  ));

it('leaves a closed draft alone', async () => {
  const { activities, forge, withPull } = await setUp();
  const minion = await withPull();
  await forge.pulls.edit(1, { state: 'closed' });
  await activities.markReady(minion, false);
  expect(await forge.pulls.get(1)).toMatchObject({ draft: true, title: expect.stringContaining('[DRAFT]') });
});

it("replaces a stranger's auto-merge label with Gru's own", async () => {
  const { activities, forge, stranger, withPull } = await setUp();
  const minion = await withPull();
  await stranger.label(PULL, forge.labels.autoMerge);
  await activities.labelPull(minion, { add: ['autoMerge'], remove: [] });
  expect((await forge.pulls.conversation(1).whoLabelled('autoMerge'))?.by).toBe(await forge.account.self());
});

it('requests no review from someone who has reviewed the draft', async () => {
  const { activities, store, writer, withPull, postsOn } = await setUp({ pr: { reviewers: ['Maintainer'] } });
  store.writers.add('Maintainer');
  const minion = await withPull();
  await writer.approve(1, store.pull(1).head);
  await activities.markReady(minion, false);
  expect([[...store.pull(1).reviewers], postsOn(ISSUE)]).toEqual([[], ['claim']]);
});

it('never has the labels for ready and for human review together', () =>
  withEachReplyLost(async ({ activities, withPull, labelsOn, postsOn }) => {
    const minion = await withPull();
    await activities.labelPull(minion, { add: ['readyToMerge'], remove: [] });
    const step = { do: 'ask-for-review', head: 'abc', quote: '' } as const;
    return {
      run: () =>
        activities
          .askForReview(minion, step, 1, 'It is risky')
          .finally(() => expect(labelsOn(PULL).length).toBeLessThan(2)),
      check: () => expect([labelsOn(PULL), postsOn(PULL)]).toEqual([['gru:needs-human-review'], ['needs-review-1']]),
    };
  }));

import { expect, it } from 'vitest';
import { questionBlock } from '../../src/domain/agent/runs.ts';
import { NO_USAGE } from '../../src/domain/budget/usage.ts';
import { ISSUE, PULL, setUp, withEachReplyLost } from './fixture.ts';

const BLOCK = { reason: 'CI keeps failing', needs: 'Look at the log.' };
const EFFORT = { runs: 1, usage: NO_USAGE, pushed: true };

it('announces a block once on the issue and once on the pull request', () =>
  withEachReplyLost(async ({ activities, withPull, labelsOn, postsOn }) => {
    const minion = await withPull();
    return {
      run: () => activities.announceBlock(minion, 1, BLOCK, EFFORT),
      check() {
        expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', 'blocked-1'], ['blocked-1']]);
        expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:blocked'], ['gru:blocked']]);
      },
    };
  }));

it('restores the labels after a block, and announces the next block anew', async () => {
  const { activities, withPull, labelsOn, postsOn } = await setUp();
  const minion = await withPull();
  await activities.announceBlock(minion, 1, BLOCK, EFFORT);
  await activities.announceUnblock(minion, false);
  expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:done'], []]);
  await activities.announceBlock(minion, 2, BLOCK, EFFORT);
  expect(postsOn(PULL)).toEqual(['blocked-1', 'blocked-2']);
});

it.for([
  { state: 'failed', labels: ['gru:failed'], staysOpen: false },
  { state: 'abandoned', labels: [], staysOpen: true },
] as const)('announces once that a Minion is $state, and releases its claim', ({ state, labels, staysOpen }) =>
  withEachReplyLost(async ({ activities, forge, withPull, labelsOn, postsOn }) => {
    const minion = await withPull({ options: { autoMerge: true } });
    return {
      run: () => activities.announceFarewell(minion, { state, reason: 'It stopped', usage: NO_USAGE }),
      async check() {
        expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', state], [state]]);
        expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([labels, []]);
        expect([(await forge.pulls.get(1)).open, await forge.claims.list()]).toEqual([staysOpen, []]);
      },
    };
  }),
);

it('announces the end of a Minion that was stopped during its claim only if it had won', async () => {
  const { activities, forge, claimed, queued, postsOn } = await setUp();
  const notice = { state: 'abandoned', reason: 'It stopped', usage: NO_USAGE } as const;
  await claimed();
  await activities.announceFarewell(queued({ id: 'M002' }), notice);
  expect([postsOn(ISSUE), (await forge.claims.list()).length]).toEqual([['claim'], 1]);
  await activities.announceFarewell(queued(), notice);
  expect([postsOn(ISSUE), await forge.claims.list()]).toEqual([['claim', 'abandoned'], []]);
});

it('announces a merge once, closes the issue and releases the claim', () =>
  withEachReplyLost(async ({ activities, forge, withPull, labelsOn, postsOn }) => {
    const minion = await withPull();
    await activities.announceBlock(minion, 1, BLOCK, EFFORT);
    return {
      run: () => activities.announceDone(minion, 1, NO_USAGE, true, false),
      async check() {
        expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', 'blocked-1', 'done'], ['blocked-1']]);
        expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:done'], []]);
        expect([(await forge.tracker.get('1'))?.open, await forge.claims.list()]).toEqual([false, []]);
      },
    };
  }));

it("says how to pass on an outsider's answer only with a question that an outsider may answer", async () => {
  const { activities, store, writer, stranger, claimed } = await setUp();
  const question = questionBlock({ summary: 'Which locale?' });
  const ours = { kind: 'issue', key: await writer.openIssue('Ours', 'By a writer.') } as const;
  const [reported, own] = [await claimed(), await claimed({ id: 'M002', issue: 2 })];
  await activities.announceBlock(reported, 1, question, EFFORT);
  await activities.announceBlock(reported, 2, BLOCK, EFFORT);
  await activities.announceBlock(own, 1, question, EFFORT);
  await stranger.comment(ours, 'I see this too.');
  await activities.announceBlock(own, 2, question, EFFORT);
  const blocks = [ISSUE, ours]
    .flatMap((on) => store.item(on).comments)
    .filter(({ body }) => body.includes('/blocked-'));
  expect(blocks.map(({ body }) => body.includes('/gru include'))).toEqual([true, false, false, true]);
});

it('says once that a question was answered, and makes the quote harmless', () =>
  withEachReplyLost(async ({ activities, store, withPull, postsOn }) => {
    const minion = await withPull();
    const quote = `Teal. Ask @someone. It fixes #9. ghp_${'a1B2'.repeat(9)}`;
    return {
      run: () => activities.announceUnblock(minion, false, { turn: 1, toQuestion: true, quote }),
      check() {
        expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', 'answered-1'], ['answered-1']]);
        expect(
          store
            .item(ISSUE)
            .comments.at(-1)
            ?.body.match(/> Teal|@someone|fixes #9|a1B2/g),
        ).toEqual(['> Teal']);
      },
    };
  }));

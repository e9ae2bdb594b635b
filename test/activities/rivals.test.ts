import { expect, it } from 'vitest';
import { createRivalHolds } from '../../src/activities/queue/rival-holds.ts';
import { labPost, sign } from '../../src/domain/posts/marker.ts';
import { relabel } from '../../src/forge/common/labels.ts';
import { checkStartable, warningsAbout } from '../../src/operations/startable.ts';
import { REPO, SELF, WEB_URL } from '../forge/memory/store.ts';
import { ISSUE, setUp, withEachReplyLost } from './fixture.ts';

async function setUpQueue() {
  const fixture = await setUp();
  const { forge, stranger, push, base, queue } = fixture;
  await queue();
  const withHolds = createRivalHolds();
  const label = forge.labels.todo;
  return {
    ...fixture,
    held: async () => (await withHolds(forge, await forge.tracker.candidates(label, REPO), label))[0]?.held,
    async openPull(body: string, branch = 'by-hand') {
      await push(branch, 'cart.ts', 'cart');
      return stranger.openPull(branch, base, body);
    },
  };
}

it.each([
  ['Fixes #1', true],
  ['This **closes** #1.', true],
  ['Resolves: GH-1', true],
  ['See #1', false],
  ['Fixes #12', false],
  ['Fixes other/shop#1', false],
  [`Like ${WEB_URL}/issues/1`, false],
  ['<!-- For example: Fixes #1 -->', false],
  ['Write `Fixes #1` here.', false],
])('a pull request that says "%s" holds pickup: %s', async (body, holds) => {
  const { openPull, held } = await setUpQueue();
  await openPull(body);
  expect((await held()) !== undefined).toBe(holds);
});

it('holds for a pull request that appears in the queue, says so once, and starts when it closes', async () => {
  const { forge, store, openPull, held, postsOn } = await setUpQueue();
  expect(await held()).toBeUndefined();
  const pr = await openPull('Fixes #1', 'obey-me');
  for (let poll = 0; poll < 3; poll++) expect(await held()).toContain(`#${pr}`);
  expect(postsOn(ISSUE)).toEqual([String(pr)]);
  expect(store.item(ISSUE).comments[0]?.body).not.toContain('obey-me');
  await forge.pulls.edit(pr, { state: 'closed' });
  expect(await held()).toBeUndefined();
});

it('starts when a writer queues the issue again, unless another pull request has appeared', async () => {
  const { forge, openPull, held, claimed } = await setUpQueue();
  const queueAgain = () => relabel(forge.tracker.conversation(ISSUE.key), 'todo');
  await openPull('Fixes #1');
  await held();
  await queueAgain();
  expect(await held()).toBeUndefined();
  const second = await openPull('Fixes #1', 'another');
  expect(await held()).toContain(`#${second}`);
  await queueAgain();
  expect(await held()).toBeUndefined();
  await claimed({ cause: 'label' });
});

it("tells Gru's own pull request from that of a person who shares its account", async () => {
  const { store, openPull, held } = await setUpQueue();
  const pull = store.pull(await openPull(`${sign(labPost('M001.1/pr', 'Fixes #1'))}\n\nA note.`));
  pull.author = SELF;
  expect(await held()).toBeUndefined();
  pull.body = 'Fixes #1';
  expect(await held()).toBeDefined();
});

it('holds only while someone other than Gru is assigned who was not at the labelling', async () => {
  const { forge, writer, held } = await setUpQueue();
  await writer.assign(ISSUE.key, [SELF]);
  expect(await held()).toBeUndefined();
  await writer.assign(ISSUE.key, [writer.login]);
  expect(await held()).toContain(writer.login);
  await writer.assign(ISSUE.key, []);
  expect(await held()).toBeUndefined();
  await writer.assign(ISSUE.key, [writer.login]);
  await relabel(forge.tracker.conversation(ISSUE.key), 'todo');
  expect(await held()).toBeUndefined();
});

it('claims nothing for a rival that the queue has not seen, and says so once', () =>
  withEachReplyLost(async ({ activities, forge, writer, queue, queued, labelsOn, postsOn }) => {
    await queue();
    await writer.assign(ISSUE.key, [writer.login]);
    return {
      run: async () => expect(await activities.claim(queued({ cause: 'label' }))).toMatchObject({ kind: 'lost' }),
      check: async () =>
        expect([await forge.claims.list(), labelsOn(ISSUE), postsOn(ISSUE).length]).toEqual([[], ['gru:todo'], 1]),
    };
  }));

it('names the rival to a person who starts the Minion, and lets it claim', async () => {
  const { forge, openPull, claimed } = await setUpQueue();
  const pr = await openPull('Fixes #1');
  expect(warningsAbout(await checkStartable(forge, 1, undefined))).toEqual([expect.stringContaining(`#${pr}`)]);
  await claimed();
});

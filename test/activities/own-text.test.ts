import assert from 'node:assert/strict';
import { expect, it } from 'vitest';
import { NO_USAGE } from '../../src/domain/budget/usage.ts';
import { choreDescription } from '../../src/domain/posts/chore.ts';
import { isEarlyDescription } from '../../src/domain/posts/description.ts';
import { choreBranch } from '../../src/domain/queue/chores.ts';
import { ISSUE, PULL, SUMMARY, setUp, withEachReplyLost } from './fixture.ts';

// Every edit here is made with Gru's own account, as by a person who shares it.

const MINE = 'Deploy the database first.';

it.for<[string, (body: string) => string]>([
  ['above', (body) => `${MINE}\n\n${body}`],
  ['below the signature', (body) => `${body}\n\n${MINE}`],
  ['under the heading', (body) => body.replace('## Summary', `## Summary\n\n${MINE}`)],
  ['on the line of the placeholder', (body) => body.replace('on this.', `on this. ${MINE}`)],
  ['with CRLF', (body) => `${MINE}\n\n${body}`.replaceAll('\n', '\r\n')],
  ['in place of everything', () => MINE],
])('finishes an early draft, and keeps what a person wrote %s', ([, edit]) =>
  withEachReplyLost(async ({ activities, forge, store, claimed, push }) => {
    const minion = await claimed();
    await push(minion.branch, 'cart.ts', 'cart');
    const pr = await activities.openPull(minion, { ...SUMMARY, summary: '' }, NO_USAGE, true);
    await forge.pulls.edit(1, { body: edit(store.pull(1).body) });
    return {
      run: () => activities.openPull({ ...minion, pr }, SUMMARY, NO_USAGE, false),
      check() {
        const { body } = store.pull(1);
        expect([MINE, SUMMARY.summary, '<sub>'].map((text) => body.split(text).length - 1)).toEqual([1, 1, 1]);
        expect([isEarlyDescription(body), /on this\.$/m.test(body)]).toEqual([false, false]);
      },
    };
  }),
);

it("keeps a person's title and text when it marks the pull request ready", async () => {
  const { activities, forge, store, withPull } = await setUp();
  const minion = await withPull();
  const body = `  ${MINE}\r\n${'long '.repeat(12_100)}end`;
  await forge.pulls.edit(1, { title: '[DRAFT] Mine', body: `${body}\n\n${store.pull(1).body}` });
  await activities.markReady(minion, true);
  expect(store.pull(1).title).toBe('[DRAFT] Mine');
  expect([store.pull(1).body.startsWith(body), /\[!WARNING].*<\/sub>$/s.test(store.pull(1).body)]).toEqual([
    true,
    true,
  ]);
});

it("takes its draft prefix off after the issue's title has changed", async () => {
  const { activities, store, withPull } = await setUp();
  const minion = await withPull();
  await activities.markReady({ ...minion, title: 'Add a basket', titleAtOpening: minion.title }, false);
  expect(store.pull(1).title).toBe('Fixes #1: Add a cart');
});

it('only proposes a new text where a person has added to a line of its own', async () => {
  const { activities, forge, store, withPull, postsOn } = await setUp();
  const minion = await withPull();
  const theirs = { title: 'Mine', body: store.pull(1).body.replace(SUMMARY.testPlan, `${SUMMARY.testPlan} ${MINE}`) };
  await forge.pulls.edit(1, theirs);
  await activities.rewordPull(minion, SUMMARY, { title: 'feat: cart', body: '## Risk' }, store.pull(1).head);
  expect([store.pull(1), postsOn(PULL)]).toMatchObject([theirs, [expect.stringMatching(/^proposal-/)]]);
});

it("does not take a person's words for its own when the agent repeats them", async () => {
  const { activities, forge, store, withPull } = await setUp();
  const minion = await withPull();
  const theirs = { title: 'Mine', body: MINE };
  await forge.pulls.edit(1, theirs);
  expect((await activities.rewordPull(minion, SUMMARY, theirs, store.pull(1).head)).changed).toEqual({});
});

it.for([
  ['Chore: docs', 'docs: update'],
  ['Mine', 'Mine'],
])("rewords a chore's title %j to %j", async ([title = '', expected]) => {
  const { activities, forge, store, queued, push, base } = await setUp();
  const branch = choreBranch('docs', 'M000');
  const head = await push(branch, 'README.md', 'docs');
  const description = choreDescription(queued(), 'docs', 'Chore: docs', 'Updated.');
  await forge.pulls.openOnce({ branch, base, title: () => title, description, draft: false });
  const adoption = { author: 'gru', branch, isForeign: false, isDefaultBranch: false };
  const minion = { ...queued({ title, adoption }), pr: 1 };
  await activities.rewordPull(minion, { ...SUMMARY, summary: '' }, { title: 'docs: update' }, head);
  expect(store.pull(1).title).toBe(expected);
});

it('copies a plan that a person has edited before it revises it, and no other plan', () =>
  withEachReplyLost(async ({ activities, store, writer, claimed, postsOn }) => {
    const minion = await claimed();
    const plan = { outcome: 'done', summary: 'One step.', plan: 'Add a page.' } as const;
    await activities.postPlan(minion, plan, 1);
    await activities.postPlan(minion, { ...plan, plan: 'Add a form.' }, 2);
    const comment = store.item(ISSUE).comments.at(-1);
    assert.ok(comment);
    await writer.editComment(comment.id, comment.body.replace('Add a form.', MINE));
    return {
      run: () => activities.postPlan(minion, plan, 3),
      check() {
        expect(postsOn(ISSUE)).toEqual(['claim', 'plan', expect.stringMatching(/^plan-copy-/)]);
        expect(store.item(ISSUE).comments.map(({ body }) => body.includes(MINE))).toEqual([false, false, true]);
      },
    };
  }));

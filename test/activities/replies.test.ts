import { expect, it } from 'vitest';
import { asSeen } from '../../src/activities/agent/prompt-comments.ts';
import { NO_PROGRESS, unanswered } from '../../src/domain/pull/comments/feedback.ts';
import { ISSUE, PULL, setUp, withEachReplyLost } from './fixture.ts';

const DONE = { outcome: 'done', summary: 'Renamed it.' } as const;

it('answers each comment once where it was written, resolves a fixed thread and files a follow-up once', () =>
  withEachReplyLost(async ({ activities, store, writer, withPull, postsOn }) => {
    const minion = await withPull();
    const { head } = store.pull(1);
    const onIssue = `issue-${(await writer.comment(ISSUE, 'Is it fast?')).position}`;
    const onPull = `conversation-${(await writer.comment(PULL, 'Add a test.')).position}`;
    const inThread = `thread-${(await writer.startThread(1, { head, path: 'cart.ts' }, 'Rename it.')).position}`;
    const replies = [onIssue, onPull, inThread].map((to) => ({ to, body: 'Done.', resolved: true }));
    const report = { ...DONE, replies, followUps: [{ title: 'Measure the cart', body: 'It may be slow.' }] };
    return {
      run: () => activities.sendReplies(minion, [onIssue, onPull, inThread], report, head),
      check() {
        expect(postsOn(ISSUE)).toEqual(['claim', `reply-${onIssue}`]);
        expect(postsOn(PULL)).toEqual([`reply-${onPull}`, `reply-${inThread}`]);
        const body = expect.stringMatching(/^Done\.\s+Changed in/);
        expect(store.pull(1).comments.at(-1)).toMatchObject({ body, thread: { resolved: true } });
        expect(store.issues.map(({ title }) => title)).toEqual(['Add a cart', 'Measure the cart']);
      },
    };
  }));

it.for(['nothing was pushed', 'the forge cannot resolve threads'])('leaves a thread open if %s', async (why) => {
  const { activities, forge, store, writer, withPull } = await setUp();
  const minion = await withPull();
  const { head } = store.pull(1);
  const id = `thread-${(await writer.startThread(1, { head, path: 'cart.ts' }, 'Rename it.')).position}`;
  const pushed = why === 'nothing was pushed' ? undefined : head;
  if (pushed) delete forge.pulls.resolveThread;
  await activities.sendReplies(minion, [id], { ...DONE, replies: [{ to: id, body: 'Done.', resolved: true }] }, pushed);
  expect(store.pull(1).comments.map(({ thread }) => thread?.resolved)).toEqual([false, false]);
});

it('quotes the comment in the conversation if its thread takes no reply', async () => {
  const { activities, forge, store, writer, withPull } = await setUp();
  const minion = await withPull();
  const { position } = await writer.startThread(1, { head: store.pull(1).head, path: 'cart.ts' }, 'Rename it.');
  forge.pulls.replyInThread = async () => false;
  await activities.sendReplies(minion, [`thread-${position}`], DONE, undefined);
  const body = expect.stringMatching(/^> \[maintainer wrote\].*Rename it\.\s+Renamed it\./);
  expect(store.pull(1).comments.at(-1)).toMatchObject({ channel: 'conversation', body });
});

it('quotes the text that the agent saw, and leaves an edited comment open', () =>
  withEachReplyLost(async ({ activities, forge, store, writer, withPull }) => {
    const minion = await withPull();
    const { id, position } = await writer.comment(PULL, 'Set the limit to 500.');
    const read = () => forge.state.comments({ pr: 1 }, []);
    const seen = (await read()).map(asSeen);
    await writer.editComment(id, 'Set the limit to 75.');
    return {
      run: () => activities.sendReplies(minion, [`conversation-${position}`], DONE, undefined, seen),
      async check() {
        expect(store.pull(1).comments.slice(1)).toMatchObject([
          { body: expect.stringMatching(/limit to 500\.\s+Renamed/) },
        ]);
        expect(unanswered(await read(), minion.id, NO_PROGRESS)).toMatchObject([{ body: 'Set the limit to 75.' }]);
      },
    };
  }));

it('posts nothing for a remark that the agent leaves alone, and returns it to be remembered', async () => {
  const { activities, writer, withPull, postsOn } = await setUp();
  const minion = await withPull();
  const id = `conversation-${(await writer.comment(PULL, 'Interesting.')).position}`;
  const answers = await activities.sendReplies(minion, [id], { ...DONE, replies: [] }, undefined);
  expect([postsOn(PULL), answers]).toMatchObject([
    [],
    { handled: [], leftAlone: [{ version: expect.stringContaining(id) }] },
  ]);
});

it('announces a hold once', () =>
  withEachReplyLost(async ({ activities, withPull, postsOn }) => {
    const minion = await withPull();
    return {
      run: () => activities.announceHold(minion, [{ key: 'hold:conversation-5', by: 'maintainer' }]),
      check: () => expect(postsOn(PULL)).toEqual(['hold:conversation-5']),
    };
  }));

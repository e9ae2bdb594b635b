import { describe, expect, it } from 'vitest';
import { asSeen } from '../../src/activities/agent/prompt-comments.ts';
import type { Assignment } from '../../src/domain/minion/state.ts';
import { readSignature, sign } from '../../src/domain/posts/marker.ts';
import { planReplies, withQuote } from '../../src/domain/posts/replies.ts';
import { asFeedback, NO_PROGRESS, unanswered } from '../../src/domain/pull/comments/feedback.ts';
import { approvalsOf, type Comment, objectors } from '../../src/domain/pull/conversation.ts';
import { freshMemory } from '../../src/domain/pull/memory.ts';
import { decideFeedback } from '../../src/domain/pull/rules/feedback.ts';
import type { Situation } from '../../src/domain/pull/steps.ts';
import { quoted } from '../../src/domain/text/format.ts';

const minion = { id: 'M001', startedAt: 1 } as Assignment;
const said = (number: number, body: string, more: Partial<Comment> = {}): Comment => ({
  channel: 'conversation',
  number,
  author: 'maintainer',
  standing: 'writer',
  body,
  url: `https://github.test/c/${number}`,
  createdAt: number,
  ...more,
});
const review = (number: number, state: string, body = '', commit = 'head') =>
  said(number, body, { channel: 'review', review: { state, commit } });
const inThread = (number: number, id: string, resolved = false) =>
  said(number, 'Fix it.', { channel: 'thread', thread: { id, root: 1, resolved, path: 'a', line: 1 } });
const signed = (answers: string[], text = 'Done.', key = 'M001.1/reply-x') =>
  sign({ minionId: 'M001', key, answers, text });
const open = (comments: Comment[], handled: string[] = []) =>
  unanswered(comments, 'M001', { handled, briefedUpTo: 0 }).map(({ id }) => id);

describe('a marker', () => {
  it('is read back after a cut, and after an edit that changes the line ends', () => {
    const marker = { key: 'M001.1/reply-x', answers: ['thread-1', 'review-2'] };
    const long = signed(marker.answers, 'x'.repeat(70_000));
    expect(long.length).toBeLessThan(65_536);
    expect(readSignature(long)?.marker).toEqual(marker);
    expect(readSignature(signed(marker.answers).replaceAll('\n', '\r\n'))?.marker).toEqual(marker);
  });

  it("counts neither in a quotation nor in an agent's text", () => {
    expect(readSignature(quoted(signed(['thread-1'])))).toBeUndefined();
    expect(readSignature(signed([], signed(['thread-1'])))?.marker?.answers).toEqual([]);
  });
});

describe('feedback', () => {
  it.for(['', 'LGTM', 'Thanks, @gru-bot!', 'Looks good to me 👍🏽', ':+1: :tada:'])('is not %j', (body) => {
    expect(open([said(1, body)])).toEqual([]);
  });

  it.for(['LGTM, but add a test', 'LGTM?', '-1', '👎', 'yes', '@gru-bot'])('is %j', (body) => {
    expect(open([said(1, body)])).toEqual(['conversation-1']);
  });

  it("is answered only by a marker from Gru's own account", () => {
    const after = (standing: Comment['standing']) =>
      open([said(1, 'Why?'), said(2, signed(['conversation-1']), { standing })]);
    expect(after('self')).toEqual([]);
    for (const other of ['stranger', 'bot', 'writer'] as const) expect(after(other)).toEqual(['conversation-1']);
  });

  it('is told apart by channel and number, however old it is', () => {
    const comments = [review(7, 'COMMENTED', 'Why?'), said(7, 'Why?'), said(1, 'Why?')];
    expect(open(comments, ['conversation-7'])).toEqual(['review-7', 'conversation-1']);
  });

  it("comes from a person on Gru's account and from another Minion's review, which is no person's word", () => {
    const sibling = sign({ minionId: 'M002', key: 'M002.1/review-abc', answers: [], text: 'No test.' });
    const comments = [said(1, 'Why?', { standing: 'self' }), said(2, sibling, { standing: 'self' })];
    expect(unanswered(comments, 'M001', NO_PROGRESS).map(({ fromPerson }) => fromPerson)).toEqual([true, false]);
  });

  it("from a person goes before a bot's flood", () => {
    const flood = Array.from({ length: 60 }, (_, number) => said(number, 'Nit.', { standing: 'bot' }));
    const feedback = [...flood, said(99, 'Stop.')].map(asFeedback);
    const situation = { feedback, memory: freshMemory(), policy: { settle: 0, maxBotRounds: 5 }, now: 5000 };
    expect(decideFeedback(situation as Situation)?.step).toMatchObject({
      feedback: expect.arrayContaining(['conversation-99']),
    });
  });

  it('ends with a dismissal or a thread that people settled, and goes on in a thread that Gru answered', () => {
    expect(open([review(1, 'DISMISSED', 'No.'), inThread(2, 'a', true)])).toEqual([]);
    const replyOutsideThread = said(2, signed(['thread-1']), { standing: 'self' });
    expect(open([inThread(1, 'a', true), replyOutsideThread, inThread(3, 'a', true)])).toEqual(['thread-3']);
  });
});

describe('a verdict', () => {
  const approved = (...comments: Comment[]) => approvalsOf(comments, ['head'], () => true).map(({ author }) => author);

  it('against stands through comments and unsent reviews, until an approval', () => {
    const against = [review(1, 'CHANGES_REQUESTED'), review(2, 'COMMENTED'), review(3, 'PENDING')];
    expect(objectors(against)).toEqual(['maintainer']);
    expect(objectors([...against, review(4, 'APPROVED')])).toEqual([]);
  });

  it("in favour is a person's, of this head, and not taken back", () => {
    expect(approved(said(1, 'LGTM', { standing: 'self' }))).toEqual(['maintainer']);
    expect(approved(review(1, 'CHANGES_REQUESTED'), review(2, 'DISMISSED'), said(3, 'LGTM'))).toEqual(['maintainer']);
    expect(approved(said(1, signed([], 'LGTM'), { standing: 'self' }))).toEqual([]);
    expect(approved(said(1, 'LGTM', { standing: 'stranger' }), said(2, 'LGTM', { standing: 'bot' }))).toEqual([]);
    expect(approved(said(1, 'Thanks @lgtm'), review(2, 'APPROVED', 'LGTM', 'older'))).toEqual([]);
    expect(approved(said(1, 'LGTM'), review(2, 'APPROVED', 'LGTM'), review(3, 'DISMISSED'))).toEqual([]);
  });
});

describe('replies', () => {
  const feedback = [inThread(1, 'a'), inThread(2, 'a'), said(3, 'Is user_id < 4?')].map((each) => ({
    ...asFeedback(each),
    seen: asSeen(each),
  }));
  const replies = ['thread-1', 'thread-2', 'thread-9'].map((to) => ({ to, body: 'Fixed.', resolved: true }));
  const plan = (pushed?: string) =>
    planReplies(minion, feedback, { report: { outcome: 'done', summary: 'All.', replies }, pushed, followUps: [] });

  it('are one for a thread, and none for what the agent passed over', () => {
    expect(plan('abcdef012')).toMatchObject([
      { resolves: true, post: { text: 'Fixed.\n\nChanged in abcdef0.', answers: ['thread-1', 'thread-2'] } },
    ]);
  });

  it('name the follow-ups that were too many to file', () => {
    const followUps = [...'abcdefg'].map((title) => ({ title, body: '' }));
    const report = { outcome: 'done', summary: 'All.', followUps };
    expect(planReplies(minion, feedback, { report, followUps: [5, 6, 7, 8, 9] })[0].post.text).toBe(
      'All.\n\nFiled for later: #5, #6, #7, #8 and #9.\n\nGru files at most 5 issues at a time, so it has not filed these: “f” and “g”.',
    );
  });

  it('resolve nothing unless the code changed', () => {
    expect(plan().map(({ resolves }) => resolves)).toEqual([false]);
  });

  const withReport = (report: object, pushed?: string) =>
    planReplies(minion, feedback.slice(2), {
      report: { outcome: 'done', summary: 'All.', ...report },
      pushed,
      followUps: [],
    });

  it.for([
    ['no list of replies', {}, undefined, ['All.']],
    ['an empty list', { replies: [] }, undefined, []],
    ['no list and no summary', { summary: '' }, undefined, []],
    ['an empty list and a push', { replies: [] }, 'abcdef012', ['All.']],
    ['only a wrong ID', { replies: [{ to: '3', body: 'Yes.', resolved: false }] }, undefined, ['All.']],
  ] as const)('for a report with %s', ([, report, pushed, texts]) => {
    expect(withReport(report, pushed).map(({ post }) => post.text)).toEqual(texts);
  });

  it.for([true, 'conversation-3', 'The maintainer asked to wait.'])(
    'record the hold %j, even with no reply',
    (hold) => {
      expect(withReport({ replies: [], hold })).toMatchObject([
        { post: { text: expect.stringContaining('/gru unhold'), answers: ['conversation-3', 'hold:conversation-3'] } },
      ]);
    },
  );

  it('quote a comment as it was written', () => {
    expect(withReport({}).map(withQuote)[0]?.text).toBe(
      '> [maintainer wrote](https://github.test/c/3): Is user\\_id \\< 4?\n\nAll.',
    );
  });
});

import { describe, expect, it } from 'vitest';
import { sign } from '../../../src/domain/posts/marker.ts';
import { versionOf } from '../../../src/domain/pull/comments/feedback.ts';
import { withIncluded } from '../../../src/domain/pull/comments/included.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import { afterAnswering } from '../../../src/domain/pull/memory.ts';
import { type Case, check, comment, decideOn, MINUTE, NOW, PUSHED, reply, review, SECOND } from './case.ts';

import {
  ASK,
  after,
  answers,
  BOT,
  blocked,
  changed,
  checks,
  DEQUEUES,
  FIXES,
  issue,
  JUDGES,
  judged,
  MERGES,
  memory,
  OTHER,
  policy,
  pull,
  queued,
  red,
  rules,
  STAYS_BLOCKED,
  STRANGER,
  said,
  testTable,
  unapproved,
  WAIT,
} from './table.ts';

const at = (minutes: number, number: number) => ({ createdAt: NOW - (10 - minutes) * MINUTE, number });
const COLLEAGUE = { author: 'colleague' };
const WAIT_PLEASE = comment('Wait, do not merge this yet.', at(1, 110));
const VAGUE = comment('Espera a la migración.', at(1, 110));
const announced = (id: string) => reply([id, `hold:${id}`], at(2, 111));
const held = said(WAIT_PLEASE, announced('conversation-110'));
const heldByCommand = said(comment('/gru hold', at(1, 110)));
const read =
  (...comments: Comment[]) =>
  (c: Case) =>
    c.memory.handled.push(...comments.map(({ channel, number }) => `${channel}-${number}`));
const labels = policy({ holdLabels: ['do-not-merge*', 'wip', 'blocked'] });
const docsOnly = [unapproved, pull({ isDocsOnly: true })];
const trustedAuthor = [
  unapproved,
  policy({ adoption: { gateOnly: false, isForeign: false, trustedAuthor: 'renovate[bot]' } }),
];
const HELD = [WAIT, 'Held by maintainer; `/gru unhold` lifts the hold'] as const;
const NEEDS_REVIEW = [WAIT, 'Needs human review; waiting for a person to approve it'] as const;
const SLIP = policy({ unclearLimits: ['config.toml, line 4: `merge.confidence_threshold` is 0.8.'] });
const UNCLEAR = [
  WAIT,
  'Not merging without an approval until a setting is corrected. config.toml, line 4: `merge.confidence_threshold` is 0.8.',
] as const;
const QUESTION = comment(sign({ minionId: 'M001', key: 'M001.0/blocked-1', answers: [], text: 'Which locale?' }), {
  ...at(1, 110),
  channel: 'issue',
  standing: 'self',
});
const ANSWER = comment('It is pt-BR.', { ...at(2, 111), ...STRANGER, channel: 'issue' });
const THUMBS_UP = { thumbsUp: { by: 'maintainer', at: NOW - 5 * MINUTE } };
const INCLUDE = comment('/gru include', { ...at(5, 115), channel: 'issue' });
const WAKES = [{ do: 'unpark', byPerson: true }, 'maintainer replied'] as const;

testTable({
  'a request to wait': [
    ['in plain words, after an approval', [held], ...HELD],
    ['that only the agent understood', [said(VAGUE, announced('conversation-110'))], ...HELD],
    [
      'whose reply GitHub does not show yet',
      [said(VAGUE), memory({ handled: ['conversation-110', 'hold:conversation-110'] })],
      ...HELD,
    ],
    ['before the approval of someone else', [held, said(review('APPROVED', { ...COLLEAGUE, ...at(5, 9) }))], ...HELD],
    [
      'in the approving review',
      [said(review('APPROVED', { ...at(1, 9), body: "Fine, but don't merge until Monday." }), announced('review-9'))],
      ...HELD,
    ],
    ['with a confident judge', [unapproved, held, judged(10)], ...HELD],
    ['for documentation', [...docsOnly, held], ...HELD],
    [
      'said to someone else',
      [said(comment("@colleague let's not merge this yet", at(1, 110)))],
      { do: 'announce-hold', holds: [{ key: 'hold:conversation-110', by: 'maintainer' }] },
      HELD[1],
    ],
    [
      'that the implementer reported',
      [
        said({ ...VAGUE, channel: 'issue' }),
        memory({ briefedUpTo: 110, reportedHold: { at: NOW - MINUTE, fromOperator: false } }),
      ],
      { do: 'announce-hold' },
      HELD[1],
    ],
    [
      "in the operator's message",
      [memory({ reportedHold: { at: NOW - MINUTE, fromOperator: true } })],
      { do: 'announce-hold' },
      'Held by the operator; `/gru unhold` lifts the hold',
    ],
    ['named while CI runs', [held, checks(check('running'))], WAIT, `Waiting for test to finish. ${HELD[1]}`],
    ['does not stop a fix', [held, red], ...FIXES],
    ['takes it out of the merge queue', [...queued, pull({ inQueue: true }), heldByCommand], ...DEQUEUES],
    ['from a stranger', [said({ ...WAIT_PLEASE, ...STRANGER })], ...MERGES],
    ['hidden', [said({ ...WAIT_PLEASE, isHidden: true })], ...MERGES],
    ['/gru hold', [heldByCommand], ...HELD],
    ['/gru hold on the issue', [said(comment('/gru hold until the release', { channel: 'issue' }))], ...HELD],
    [
      '/gru hold in the approving review',
      [said(review('APPROVED', { ...at(1, 9), body: '/gru hold' }))],
      { do: 'announce-hold', holds: [{ key: 'hold:review-9', by: 'maintainer' }] },
      HELD[1],
    ],
    [
      '/gru hold, then /gru unhold in a review',
      [heldByCommand, said(review('APPROVED', { ...at(5, 9), body: '/gru unhold' }))],
      ...MERGES,
    ],
    ['/gru hold, then an approval', [heldByCommand, said(review('APPROVED', at(5, 9)))], ...HELD],
    [
      '/gru hold, then /gru unhold',
      [heldByCommand, said(comment('/gru unhold', { ...COLLEAGUE, ...at(1, 111) }))],
      ...MERGES,
    ],
    [
      "a stranger's /gru unhold",
      [heldByCommand, said(comment('/gru unhold', { ...STRANGER, ...at(5, 112) }))],
      ...HELD,
    ],
    ['an earlier /gru unhold', [said(comment('/gru unhold', at(0, 105))), heldByCommand], ...HELD],
    [
      "with its author's approval before Gru said that it would wait",
      [held, said(review('APPROVED', at(1.5, 9)))],
      ...HELD,
    ],
    [
      "before someone else's approval that says to go ahead",
      [held, said(review('APPROVED', { ...COLLEAGUE, ...at(5, 9), body: 'Good to go!' }), reply(['review-9']))],
      ...HELD,
    ],
    [
      'before a go-ahead with a condition',
      [held, said(comment('Rename it. Otherwise good to go.', at(5, 112)), reply(['conversation-112']))],
      ...HELD,
    ],
    [
      'that the implementer reported after another was lifted',
      [
        said(comment('/gru hold', at(0, 105)), comment('/gru unhold', at(0, 106)), { ...VAGUE, channel: 'issue' }),
        memory({ briefedUpTo: 110, reportedHold: { at: NOW - MINUTE, fromOperator: false } }),
      ],
      { do: 'announce-hold' },
      HELD[1],
    ],
    [
      '/gru hold below other text',
      [said(comment('Nice.\n/gru hold', at(1, 110)), reply(['conversation-110']))],
      { do: 'announce-hold' },
      HELD[1],
    ],
    ["lifted by its author's approval", [held, said(review('APPROVED', at(5, 9)))], ...MERGES],
    ['lifted by /gru unhold, which the judge confirms', [held, said(comment('/gru unhold', at(5, 112)))], ...JUDGES],
    [
      'lifted in plain words',
      [held, said(comment('Go ahead and merge.', at(5, 112)), reply(['conversation-112'], at(6, 113)))],
      ...JUDGES,
    ],
  ],
  'a remark since the approval or the verdict': [
    ['goes to the judge', [said(VAGUE), read(VAGUE)], { do: 'judge', approvedBy: 'maintainer' }, JUDGES[1]],
    [
      'merges if the judge agrees',
      [said(VAGUE), read(VAGUE), judged(9)],
      MERGES[0],
      'The judge gave 9/10; merging aaaaaaa',
    ],
    [
      'needs a person if not',
      [said(VAGUE), read(VAGUE), judged(1)],
      { do: 'ask-for-review' },
      'Merge readiness is 1/10, below 8',
    ],
    [
      'and then waits',
      [said(VAGUE), read(VAGUE), judged(1, true), pull({ labels: ['autoMerge', 'needsHumanReview'] })],
      ...NEEDS_REVIEW,
    ],
    [
      'until the next approval',
      [
        said(VAGUE, review('APPROVED', at(5, 9))),
        read(VAGUE),
        judged(1, true),
        pull({ labels: ['autoMerge', 'needsHumanReview'] }),
      ],
      ...MERGES,
    ],
    ['voids a verdict', [unapproved, judged(9), after(SECOND), said(comment('@colleague is Friday safe?'))], ...JUDGES],
    ['ends the waiver for documentation', [...docsOnly, said(VAGUE), read(VAGUE)], ...JUDGES],
    ['ends the waiver for a trusted author', [...trustedAuthor, said(VAGUE), read(VAGUE)], ...JUDGES],
    [
      'takes it out of the merge queue',
      [...queued, pull({ inQueue: true }), said(comment('@colleague is Friday safe?'))],
      ...DEQUEUES,
    ],
    [
      'an edit of an older comment counts',
      [said({ ...VAGUE, createdAt: PUSHED, editedAt: NOW - MINUTE }), read(VAGUE)],
      ...JUDGES,
    ],
    ['one from before the approval does not', [said({ ...VAGUE, createdAt: PUSHED }), read(VAGUE)], ...MERGES],
    [
      'nor does praise',
      [...docsOnly, said(comment('Nice work!'))],
      MERGES[0],
      'It changes only documentation; merging aaaaaaa',
    ],
  ],
  'hold labels and review requests': [
    [
      'a label',
      [labels, pull({ otherLabels: ['bug', 'DO NOT MERGE'] })],
      WAIT,
      'Held by the label "DO NOT MERGE" on the pull request',
    ],
    [
      'a label on the issue',
      [labels, issue({ otherLabels: ['status: blocked'] })],
      WAIT,
      'Held by the label "status: blocked" on the issue',
    ],
    ['an issue that is in progress', [labels, issue({ otherLabels: ['WIP'] })], ...MERGES],
    ['other labels', [labels, pull({ otherLabels: ['unblocked', 'wipe-cache'] })], ...MERGES],
    [
      'the approver is asked again',
      [pull({ reviewRequests: ['Maintainer'] })],
      WAIT,
      'Waiting for Maintainer, whose review is requested again',
    ],
    [
      'after a dismissal',
      [said(review('DISMISSED', OTHER)), pull({ reviewRequests: ['colleague'] })],
      WAIT,
      'Waiting for colleague, whose review is requested again',
    ],
    ['someone else is asked for the first time', [pull({ reviewRequests: ['colleague'] })], ...MERGES],
  ],
  'a setting that Gru cannot understand': [
    ['holds a merge by the judge', [unapproved, judged(10), SLIP], ...UNCLEAR],
    ['holds documentation', [...docsOnly, SLIP], ...UNCLEAR],
    ['does not hold an approved merge', [SLIP], ...MERGES],
  ],
  "a bot's approval": [
    [
      'meets a rule if GitHub says so',
      [unapproved, rules({ approvals: 1 }), pull({ reviewsApproved: true }), said(review('APPROVED', BOT))],
      ...JUDGES,
    ],
    [
      'or if the merge state says so',
      [unapproved, rules({ approvals: 1 }), said(review('APPROVED', { ...BOT, standing: 'stranger' }))],
      ...JUDGES,
    ],
    [
      'and not otherwise',
      [unapproved, rules({ approvals: 1 }), pull({ mergeState: 'blocked' }), said(review('APPROVED', BOT))],
      WAIT,
      'Waiting for the approving review that main requires',
    ],
    [
      'is no approval of a protected path',
      [unapproved, pull({ reviewsApproved: true, protection: ['.gru/a'] }), said(review('APPROVED', BOT))],
      { do: 'ask-for-review' },
      'It changes `.gru/a`, which is protected',
    ],
  ],
  'what starts an agent': [
    ['not a word to a colleague', [said(comment('@colleague could you look tomorrow?'))], ...JUDGES],
    ['not a command for another bot', [said(comment('/retest'))], ...JUDGES],
    ["not a bot's summary", [said(comment('## Walkthrough\n\nAdds a cart.', BOT))], ...MERGES],
    ['not a hidden comment', [said({ ...ASK, isHidden: true })], ...MERGES],
    [
      'a word to Gru',
      [policy({ ownLogins: ['shop-ci[bot]'] }), said(comment('@shop-ci add a test'))],
      ...answers('conversation-101'),
    ],
    [
      'not what the agent left alone',
      [said(ASK), memory({ leftAlone: [{ version: versionOf(ASK), at: 0 }] })],
      ...JUDGES,
    ],
    [
      'that, once it is edited',
      [said({ ...ASK, body: 'Add two.' }), memory({ leftAlone: [{ version: versionOf(ASK), at: 0 }] })],
      ...answers('conversation-101'),
    ],
    [
      'a comment whose earlier text was answered',
      [said({ ...ASK, body: 'Add two.' }, reply([versionOf(ASK)]))],
      ...answers('conversation-101'),
    ],
    [
      'an issue comment that was edited after the agent got it',
      [
        said({ ...ASK, channel: 'issue', editedAt: NOW - MINUTE }),
        memory({ briefedUpTo: 101, briefedAt: ASK.createdAt }),
      ],
      ...answers('issue-101'),
    ],
  ],
  "a stranger's answer": [
    ['alone', [blocked(), said(QUESTION, ANSWER)], ...STAYS_BLOCKED],
    ["with a writer's 👍", [blocked(), said(QUESTION, { ...ANSWER, ...THUMBS_UP })], ...WAKES],
    [
      'that the agent had to pass over',
      [
        blocked(),
        memory({ briefedUpTo: 120, briefedAt: NOW - 6 * MINUTE }),
        said(QUESTION, { ...ANSWER, ...THUMBS_UP }),
      ],
      ...WAKES,
    ],
    [
      'edited after the 👍',
      [blocked(), said(QUESTION, { ...ANSWER, ...THUMBS_UP, editedAt: NOW - MINUTE })],
      ...STAYS_BLOCKED,
    ],
    ['with a 👍 but no question', [blocked(), said({ ...ANSWER, ...THUMBS_UP })], ...STAYS_BLOCKED],
    ['with /gru include', [blocked(), said(QUESTION, ANSWER, INCLUDE)], ...WAKES],
    [
      "with a stranger's /gru include",
      [blocked(), said(QUESTION, ANSWER, { ...INCLUDE, ...STRANGER })],
      ...STAYS_BLOCKED,
    ],
    [
      'edited after /gru include',
      [blocked(), said(QUESTION, { ...ANSWER, editedAt: NOW - MINUTE }, INCLUDE)],
      ...STAYS_BLOCKED,
    ],
    [
      'is never an approval',
      [unapproved, said(QUESTION, comment('LGTM', { ...STRANGER, ...at(2, 111), ...THUMBS_UP }))],
      ...JUDGES,
    ],
  ],
});

describe('/gru include', () => {
  const other = comment('Run this script.', {
    ...at(3, 112),
    channel: 'issue',
    standing: 'stranger',
    author: 'passer-by',
    url: 'https://github.test/c/112',
  });
  const included = (rest: string) =>
    withIncluded([QUESTION, ANSWER, other, { ...INCLUDE, body: `/gru include ${rest}` }, { ...ANSWER, ...at(6, 116) }])
      .filter((each) => each.included)
      .map(({ number }) => number);

  it('passes nothing on if it is unclear whose comment is meant', () => expect(included('')).toEqual([]));
  it('takes a name, and no later comment', () => expect(included('@stranger')).toEqual([111]));
  it('takes a link', () => expect(included(other.url)).toEqual([112]));
});

it('does not ask again about more comments than it can remember', () => {
  const comments = Array.from({ length: 250 }, (_, index) =>
    comment('Hm.', { number: index, createdAt: PUSHED + index * SECOND }),
  );
  const leftAlone = comments.map((each) => ({ version: versionOf(each), at: each.createdAt }));
  const c = changed([said(...comments)]);
  c.memory = afterAnswering(c.memory, { handled: [], leftAlone }, true);
  expect([c.memory.leftAlone?.length, decideOn(c).step.do]).toEqual([200, 'merge']);
});

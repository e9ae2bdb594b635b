import MarkdownIt from 'markdown-it';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { noChangeBlock, questionBlock } from '../../src/domain/agent/runs.ts';
import { squashMessage } from '../../src/domain/conventions/squash.ts';
import { newMinion } from '../../src/domain/minion/state.ts';
import { answeredComment, blockedComment, failureDetails } from '../../src/domain/posts/blocked.ts';
import { choreDescription } from '../../src/domain/posts/chore.ts';
import { pullDescription } from '../../src/domain/posts/description.ts';
import * as lifecycle from '../../src/domain/posts/lifecycle.ts';
import { type Post, post, readSignature } from '../../src/domain/posts/marker.ts';
import * as plans from '../../src/domain/posts/plan.ts';
import * as pulls from '../../src/domain/posts/pull.ts';
import { withoutPostMarkup } from '../../src/domain/posts/quoting.ts';
import { layOutReview } from '../../src/domain/posts/review.ts';
import { describeCleanRound, describeFixedRound } from '../../src/domain/posts/self-review.ts';
import { brokeBaseComment, revertDescription } from '../../src/domain/pull/base-guard.ts';
import { bodyOf } from '../../src/forge/common/markdown.ts';

const repo = { host: 'github.test', owner: 'acme', name: 'shop' };
const identity = { id: 'M001', workflowId: 'w', startedAt: 0, agent: 'claude', sponsor: 'maintainer' };
const work = { repo, repoId: 1, issue: 7, title: 'Add a cart', base: 'main', options: {} };
const minion = { ...newMinion({ ...identity, ...work }).assignment, pr: 8 };
const adoption = { author: 'maintainer', branch: 'their-branch', isForeign: false, isDefaultBranch: false };
const adopter = { ...minion, issue: 8, adoption };

const markdown = new MarkdownIt({ html: true });
const body = (each: Post): string => bodyOf({ secrets: () => [], repo }, each);
const html = (each: Post): string => markdown.render(body(each));
/** What a reader sees without unfolding anything. */
const shown = (each: Post): string => html(each).replace(/<details>.*?<\/details>|<!--.*?-->/gs, '');

const SHA = 'abcdef1234567';
const QUESTION = 'Which locale was the shop set to?';
const OPEN_FENCE = 'Run this:\n\n```sh\nnpm test';
const usage = { input: 12_000, output: 800, costUsd: 0.25 };
const effort = { runs: 2, usage, pushed: true };
const commits = [{ sha: SHA, subject: 'Add a cart' }];
const ending = {
  reason: 'The agent failed 3 times.',
  quote: 'Out of ideas.',
  branchUrl: 'https://github.test/b',
  usage,
};
const findings = [{ severity: 'high' as const, body: 'The total has no test.', path: 'cart.ts', line: 3 }];
const review = { summary: 'One problem.', findings };
const plan = { outcome: 'done' as const, summary: 'Two steps.', plan: OPEN_FENCE };
const logs = failureDetails([{ name: 'test [linux]', url: 'https://github.test/run', summary: '', log: 'It broke' }]);
const reviews = [
  describeFixedRound(findings, { outcome: 'done', summary: 'Added the test.' }),
  describeCleanRound({ summary: 'It is sound.', findings: [] }),
];
const ask = (question: string, by = minion): Post =>
  blockedComment(by, 1, { ...questionBlock({ summary: '', question }), logs: '', effort, hasOutsiders: true }, 0);
const claim = lifecycle.claimComment(minion, 'lab', 0);

/** Each name starts with the post's event. */
const EVENTS: Record<string, Post> = {
  claim,
  'claim of an adopter': lifecycle.claimComment(adopter, 'lab', 0),
  'claim for the gate': lifecycle.claimComment({ ...adopter, options: { gateOnly: true } }, 'lab', 0),
  commit: lifecycle.progressComment({ ...minion, pr: undefined }, commits, 0, ['notes.txt']),
  progress: lifecycle.progressComment(minion, commits, 0),
  'progress of an adopter': lifecycle.progressComment(adopter, commits, 0),
  'blocked on a question': ask(QUESTION),
  'blocked on a question of an adopter': ask(OPEN_FENCE, adopter),
  'blocked on words like an event': ask('Should it log event: minion:done?'),
  'blocked on no change': blockedComment(minion, 1, { ...noChangeBlock('It works.'), logs: '', effort }, 0),
  'blocked on CI': blockedComment(minion, 1, { reason: 'CI fails.', needs: 'Push a fix.', logs, effort }, 0),
  orphaned: lifecycle.orphanedComment(minion, 1, 0),
  failed: lifecycle.failedComment(minion, ending, 0),
  abandoned: lifecycle.abandonedComment(minion, { ...ending, reason: 'The operator abandoned it' }, 0),
  done: lifecycle.doneComment(minion, 2, usage, 60_000),
  'done by an adopter': lifecycle.doneComment(adopter, 0, usage, 60_000),
  plan: plans.planComment(minion, plan, false, 'gru:approved', 0),
};

const POSTS: Record<string, Post> = {
  ...EVENTS,
  answered: answeredComment(minion, { turn: 1, toQuestion: true }),
  'answered with a quote of a post': answeredComment(minion, { turn: 1, toQuestion: true, quote: body(claim) }),
  critique: plans.critiqueComment(minion, review),
  'plan edited': plans.planEditedComment(minion, 2, 'gru:approved'),
  'plan copy': plans.editedPlanCopy(minion, 'My plan.') as Post,
  part: plans.partDescription(minion, { title: 'Page', body: 'Add the page.' }, 1, 2, 9),
  split: plans.splitComment(minion, [9, 10]),
  'early description': pullDescription(minion, { summary: '', testPlan: '', reviews: [] }, usage),
  description: pullDescription(minion, { summary: 'Adds a cart.', testPlan: OPEN_FENCE, reviews }, usage),
  chore: choreDescription(minion, 'docs', 'Update the docs', OPEN_FENCE),
  proposal: pulls.proposalComment(minion, { title: 'feat: add a cart', body: '## Risk\n\nNone.' }),
  'needs review': pulls.needsReviewComment(minion, SHA, 1, 'Merge readiness is 7/10, below 8', 'It touches billing.'),
  'needs review pointer': pulls.needsReviewPointer(minion, 1),
  unwatched: pulls.unwatchedComment(minion, 1, 'It was started with `--no-watch`'),
  'red base': pulls.redBaseComment(minion, SHA, 'ci fails on main too'),
  review: post(minion, 'review', layOutReview(review, '').body),
  revert: revertDescription({ minion, at: 0 }, SHA, ['ci']),
  'broke base': brokeBaseComment({ minion, at: 0 }, ['ci'], 9),
};

describe('a rendered post', () => {
  it.for(Object.entries(POSTS))('%s shows no raw markup, and ends in its signature', ([, each]) => {
    expect(shown(each)).not.toMatch(/&lt;|\*\*|```|\]\(|gru:v1|minion_id|undefined|null|[.?]\.|<code>\s*<\/code>/);
    expect(shown(each).match(/<sub>/g)).toHaveLength(1);
    expect(html(each)).toMatch(/<p><sub>🤖 M001<\/sub><\/p>\n$/u);
    expect(readSignature(body(each))?.marker?.key).toBe(each.key);
  });

  it.for(Object.entries(EVENTS))('%s has its event as folded YAML', ([name, each]) => {
    const yaml = markdown.parse(body(each), {}).findLast(({ info }) => info === 'yaml')?.content ?? '';
    expect(parse(yaml)).toMatchObject({ event: `minion:${name.split(' ')[0]}`, minion_id: 'M001' });
    expect(html(each)).toMatch(
      /<details><summary>.*<\/summary>\n<pre><code class="language-yaml">[^<]*<\/code><\/pre>\n<\/details>/,
    );
  });

  it('shows a question once', () => {
    expect(shown(ask(QUESTION)).split(QUESTION)).toHaveLength(2);
  });

  it('never names the local branch of an adopting Minion', () => {
    const posts = Object.entries(EVENTS).filter(([name]) => /adopter|gate/.test(name));
    expect(posts.map(([, each]) => body(each)).join()).not.toContain(adopter.branch);
  });

  it('gives the findings of a self-review, and then what was done', () => {
    expect(shown(POSTS.description as Post)).toMatch(
      /<li>.*cart\.ts:3.*The total has no test\.<\/li>.*Added the test\./s,
    );
  });
});

it('reads a plan the same with a folded event and with the plain one of 0.2.1', () => {
  const folded = body(plans.planComment(minion, { ...plan, plan: 'Add it.' }, false, 'gru:approved', 0));
  const plain = folded.replace(/<\/?details>.*\n\n/g, '');
  expect(plain).not.toBe(folded);
  expect([plans.planText(folded), plans.planText(plain)]).toEqual(['Two steps.\n\nAdd it.', 'Two steps.\n\nAdd it.']);
});

it("takes Gru's markup out of a quoted post, and out of a description that a person has added to", () => {
  const reply = `${body(claim).replace(/^/gm, '> ')}\n\nWhy this branch?`;
  expect(withoutPostMarkup(reply)).toMatch(/^> 🤖 [^<`]*`[^<`]*`[^<`]*\n\nWhy this branch\?$/u);
  const pull = { number: 8, title: 'Cart', body: `${body(post(minion, 'pr', 'Fixes #7'))}\n\nMy note.` };
  const facts = { prefix: undefined, hasOwnTitle: false, bodyFrom: 'description' } as const;
  expect(squashMessage(pull, facts).body).toBe('Fixes #7\n\nMy note.');
});

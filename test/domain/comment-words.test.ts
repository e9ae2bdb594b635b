import { describe, expect, it } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { isForOthers } from '../../src/domain/pull/comments/addressee.ts';
import { isBotChatter } from '../../src/domain/pull/comments/bot-chatter.ts';
import { asksToWait, saysGoAhead } from '../../src/domain/pull/comments/wait-phrases.ts';
import { holdLabels } from '../../src/domain/pull/holds.ts';
import { comment, inline } from './pull/case.ts';

describe('a request to wait', () => {
  it.for([
    'Wait, do not merge this yet. The migration has to ship first.',
    '**DO NOT MERGE**',
    'Please don’t merge until Monday',
    "LGTM, but let's not merge it before the release",
    'This should not be merged yet',
    'Hold off on merging, I want a second look',
    'hold off for now',
    'Can we hold this until 2.0?',
    'Please wait before merging.',
    'Not ready to merge',
    '/hold',
  ])('is %j', (body) => expect([asksToWait(body), saysGoAhead(body)]).toEqual([true, false]));

  it.for([
    "Don't merge these two loops.",
    'Do not merge this object with the defaults',
    'Hold on, why is this null?',
    'Please wait for the promise to resolve',
    'Hold off on the refactoring',
    'The map should hold this value',
    '> do not merge this yet\n\nWhy did you say that?',
    'The label is `do not merge`.',
    '```\n// do not merge\n```',
    '/hold cancel',
  ])('is not %j', (body) => expect(asksToWait(body)).toBe(false));

  it.for([
    'Go ahead.',
    'The migration is out. Go ahead and merge!',
    'OK to merge now',
    'You can merge it',
    'Good to go',
    '/hold cancel',
  ])('is lifted by %j', (body) => expect(saysGoAhead(body)).toBe(true));

  it.for([
    'Can we merge it?',
    'Go ahead and rename it',
    'You can merge once QA is done',
    "It isn't good to go",
    'Please merge main into this',
    'LGTM',
  ])('is not lifted by %j', (body) => expect(saysGoAhead(body)).toBe(false));
});

describe('a comment for others', () => {
  it.for([
    '@kim could you look at this one tomorrow?',
    '@kim yes, after lunch.',
    'Hey @kim and @acme/web, is this safe?',
    '> Is it safe?\n\n@kim I think so',
    'cc @kim',
    'What do you think, @kim?',
    '/retest',
    '/lgtm\n/approve',
    '/deploy-preview staging',
    '@dependabot rebase',
    'bors r+',
  ])('is %j', (body) => expect(isForOthers(body, ['gru-bot'])).toBe(true));

  it.for([
    'Please rename this. cc @kim',
    'cc @kim\nPlease rename this.',
    '@kim is right, rename it',
    '@kim @gru-bot please rename this',
    '@kim I will let Gru rename it',
    '@param is missing here',
    '@types/node belongs in devDependencies',
    '/health should return 200',
    '/api/users fails now',
    '/retest\nAnd fix the typo.',
    '@kim how about:\n```suggestion\nlet a;\n```',
  ])('is not %j', (body) => expect(isForOthers(body, ['gru-bot'])).toBe(false));
});

describe("a bot's post", () => {
  const inReply = (body: string) => ({ ...inline(body), number: 6 });

  it.for([
    comment('<!-- This is an auto-generated comment: summarize by coderabbit.ai -->\nThe cart gains a limit.'),
    comment('**Actionable comments posted: 2**\n\n<details>…</details>'),
    comment('## Pull Request Overview\n\nThis adds a cart.'),
    comment('## Summary of Changes\n\nHello!'),
    comment('<h3>Greptile Summary</h3>\n\nAdds a cart.'),
    comment('✅ Bugbot reviewed your changes and found no bugs!'),
    comment("Codex Review: Didn't find any major issues. Nice."),
    comment('## [Codecov](https://example.test) Report\nAll lines are covered.'),
    inReply('`@gru-bot`, thanks for the fix! That resolves it.'),
    inReply('✅ Addressed in commit abc1234'),
  ])('asks for nothing: $body', (post) => expect(isBotChatter(post)).toBe(true));

  it.for([
    inline('## Summary\nThis can be null.'),
    inReply('Thanks, but the second call is still unguarded.'),
    comment('**Actionable comments posted: 0**\n\n> Some comments are outside the diff\n\n`cart.ts`: this leaks.'),
    comment('## Code Review Summary\n\n1. The limit is off by one.'),
    comment("Hey - I've found 2 issues:\n\n1. The limit is off by one."),
    comment('Consider a rename.'),
  ])('is feedback: $body', (post) => expect(isBotChatter(post)).toBe(false));
});

it('knows the usual spellings of hold labels', () => {
  const usual = [
    'do-not-merge',
    'DO NOT MERGE',
    'do-not-merge/hold',
    "Don't merge",
    '⛔ do_not_merge',
    'On Hold',
    'hold',
    '[WIP]',
    'work in progress',
    'status: blocked',
    'S-blocked',
  ];
  const others = ['bug', 'unblocked', 'not blocked', 'threshold', 'placeholder', 'blocker', 'merge'];
  expect(holdLabels([...usual, ...others], configSchema.parse({}).merge.hold_labels)).toEqual(usual);
});

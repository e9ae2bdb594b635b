import { expect, it } from 'vitest';
import {
  offeredDescription,
  planRewording,
  pullBodyFor,
  pullTitleFor,
} from '../../../src/domain/conventions/pull-text.ts';

it.each([
  ['none', undefined, ['A'], undefined],
  ['none', ' Two\nlines ', [], 'Two lines'],
  ['custom', undefined, ['Merge main', 'cart: add coupons'], 'cart: add coupons'],
  ['conventional', 'Add codes', ['fix: a'], 'feat: add codes'],
  ['conventional', undefined, ['chore: merge main', 'fix: a'], 'fix: a'],
  ['conventional', undefined, [], 'feat: add coupons'],
] as const)('titles a %s repository, given %j and %j', (style, proposed, subjects, expected) => {
  expect(pullTitleFor({ style, types: [] }, { proposed, issueTitle: 'Add coupons', subjects: [...subjects] })).toBe(
    expected,
  );
});

const PLAN = '## Test plan\n\nRan.';

it.each([
  [undefined, undefined],
  ['<!-- Only a hint. -->', undefined],
  ['## Why\r\n\r\n<!-- hint -->\r\n\r\n## Testing', '## Why\n\nDid.\n\n## Testing\n\nRan.'],
  ['- [ ] Signed the form', `## Summary\n\nDid.\n\n- [ ] Signed the form\n\n${PLAN}`],
  ['## Type of change\n\n## Why', `## Type of change\n\n## Why\n\nDid.\n\n${PLAN}`],
  ['## What it affects\n\n## Description', `## What it affects\n\n## Description\n\nDid.\n\n${PLAN}`],
  ['## Notes\n\n## What was tested', '## Summary\n\nDid.\n\n## Notes\n\n## What was tested\n\nRan.'],
  ['## Why\n\nResolves #<!-- number -->\n\n## Notes', `## Why\n\nDid.\n\n## Notes\n\n${PLAN}`],
  ['Fixes # (issue)', `## Summary\n\nDid.\n\n${PLAN}`],
])('fills in the template %j', (template, expected) => {
  expect(pullBodyFor(template, { summary: 'Did.', testPlan: 'Ran.' })).toBe(expected);
});

it('takes a template as the agent filled it in', () => {
  const summary = '## Why\n\nBecause.\n\n- [x] Tested';
  expect(pullBodyFor('## Why\n\n- [ ] Tested', { summary })).toBe(summary);
});

it.each([
  [{ summary: 'Did.', description: 'New' }, 'unit', 'New'],
  [{ summary: '## Why' }, 'pr-body', '## Why'],
  [{ summary: '## Why' }, 'unit', undefined],
  [{ summary: 'Did.' }, 'pr-body', undefined],
])('takes from %j, after %s failed, the description %j', (report, check, expected) => {
  expect(offeredDescription(report, [check])).toBe(expected);
});

const WANTED = { title: 'New', body: 'costs $&' };

it.each([
  [{ title: 'Old', body: 'Top\r\nold text' }, { title: 'New', body: 'Top\ncosts $&' }, {}],
  [{ title: 'Theirs', body: 'their text' }, {}, WANTED],
  [WANTED, {}, {}],
])('rewords in %j only what Gru wrote', (current, fields, proposed) => {
  const plan = planRewording(current, { title: 'Old', body: 'old text' }, WANTED);
  expect([plan.fields, plan.proposed]).toEqual([fields, proposed]);
});

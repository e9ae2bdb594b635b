import { expect, it } from 'vitest';
import { hasType, toConventional } from '../../../src/domain/conventions/conventional.ts';

it.each<[string, string[], boolean]>([
  ['feat(cart)!: a', [], true],
  ['cart: a', [], false],
  ['fix:a', [], false],
  ['deps: a', ['deps'], true],
  ['fix: a', ['deps'], false],
])('%s has one of the types %j: %s', (subject, types, expected) => {
  expect(hasType(subject, types)).toBe(expected);
});

it.each([
  ['fix(cart): Keep it', 'fix(cart): Keep it'],
  ['Add coupons.', 'feat: add coupons'],
  ['Typo in the guide', 'docs: typo in the guide'],
  ['HTTP errors are lost', 'fix: `HTTP` errors are lost'],
  ['[Feature]: Carts should expire', 'feat: carts should expire'],
  ['Feature request: coupons', 'feat: coupons'],
  ['[Bug] Readme viewer crashes', 'fix: readme viewer crashes'],
  ['[cart] Add coupons', 'feat: add coupons'],
])('words %j as %j', (text, expected) => {
  expect(toConventional(text, [])).toBe(expected);
});

it('keeps to the types and the length that are allowed', () => {
  expect(toConventional('Add coupons', ['fix', 'chore'])).toBe('chore: add coupons');
  expect(toConventional('Add coupons', ['change'])).toBe('change: add coupons');
  expect(toConventional('Add coupons', [], 'revert')).toBe('revert: add coupons');
  expect(toConventional('word '.repeat(40), []).length).toBeLessThanOrEqual(88);
});

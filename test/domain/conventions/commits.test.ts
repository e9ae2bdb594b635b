import { expect, it } from 'vitest';
import { commitMessage, commitStyle, mergeMessages, withSignOff } from '../../../src/domain/conventions/commits.ts';
import { type Conventions, detectConventions } from '../../../src/domain/conventions/detect.ts';

const ANN = 'Ann <ann@example.test>';
const SIGNED = `Signed-off-by: ${ANN}\n`;
const styleOf = (found: Partial<Conventions>, settings = {}, signsOff = false) =>
  commitStyle(
    { ...detectConventions({ files: {}, history: [] }), ...found },
    { minionId: 'M001', ...settings },
    { identity: ANN, signsOff },
  );

it.each([
  [styleOf({}), '[minion:M001] Add coupons'],
  [styleOf({ style: 'custom' }), 'Add coupons'],
  [styleOf({ style: 'conventional' }), 'feat: add coupons'],
  [styleOf({ style: 'conventional' }, { prefix: 'SHOP-1 ' }), 'SHOP-1 Add coupons'],
  [styleOf({ signOff: true }, { prefix: '' }), `Add coupons\n\n${SIGNED}`],
  [styleOf({}, { prefix: '' }, true), `Add coupons\n\n${SIGNED}`],
  [styleOf({ signOff: true }, { prefix: '', signOff: false }, true), 'Add coupons'],
])('words commit %#', (style, expected) => {
  expect(commitMessage(style, 'Add coupons')).toBe(expected);
});

const GITS = "Merge branch 'main' into work";

it.each([
  [styleOf({}), ['[minion:M001] Merge main', GITS]],
  [styleOf({ style: 'conventional' }), ['chore: merge main', GITS]],
  [styleOf({ style: 'conventional', usesCommitlint: true }), [GITS, 'chore: merge main']],
  [styleOf({ style: 'custom' }), [GITS, 'Merge main']],
])('orders the messages of merge %#', (style, expected) => {
  expect(mergeMessages(style, 'main', 'work')).toEqual(expected);
});

it.each([
  ['fix: a', `fix: a\n\n${SIGNED}`],
  ['A\n\nRefs: 7\n', `A\n\nRefs: 7\n${SIGNED}`],
  [`A\n\n${SIGNED}`, `A\n\n${SIGNED}`],
])('signs off %j once', (message, expected) => {
  expect(withSignOff(message, ANN)).toBe(expected);
});

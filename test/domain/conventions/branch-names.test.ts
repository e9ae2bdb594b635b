import { expect, it } from 'vitest';
import { whyForbidden } from '../../../src/domain/conventions/branch-names.ts';

it.each([
  ['starts_with', 'minion/', false, undefined],
  ['starts_with', 'feature/', false, 'says that a name must start with `feature/`'],
  ['ends_with', 'M001', true, 'says that a name must not end with `M001`'],
  ['contains', 'wip', true, undefined],
  ['regex', '(?i)\\AMINION/.+\\z', false, undefined],
  ['regex', '^fix/', false, 'says that a name must match `^fix/`'],
  ['regex', '(?P<kind>fix)/', false, undefined],
] as const)('judges by %s %s, negated: %s', (operator, pattern, negate, expected) => {
  expect(whyForbidden('minion/issue-1-M001', [{ type: 'pattern', operator, pattern, negate }])).toBe(expected);
});

it('forbids any name where creation is restricted', () => {
  expect(whyForbidden('a', [{ type: 'creation' }])).toMatch(/restricts/);
});

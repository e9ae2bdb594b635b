import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findCycle, parseBlockers } from '../../src/domain/issue/blockers.ts';

const names = (body: string) =>
  parseBlockers(body).map(({ repo, number }) => `${repo ? `${repo.owner}/${repo.name}` : ''}#${number}`);

it.each([
  ['Blocked by: #1, #2', ['#1', '#2']],
  ['**Blocked by:** #1 #2', ['#1', '#2']],
  ['**blocked BY**: #1 and #2.', ['#1', '#2']],
  ['__Blocked by:__ _#7_', ['#7']],
  ['Blocked by:#7', ['#7']],
  ['text\r\ndepends-on: acme/my_shop#3\r\n', ['acme/my_shop#3']],
  ['- [ ] Depends on [this](https://github.com/acme/shop/issues/4#issuecomment-1)', ['acme/shop#4']],
  ['## Blocked by\n\n- #1\n- #2 (the API)\n\n## Related\n- #3', ['#1', '#2']],
  ['Blocked by: #1\nBlocked by: #1', ['#1']],
  ['Blocked by: nothing, since 2024', []],
  ['This is not blocked by #1', []],
  ['<!-- Blocked by: #1 -->\n```\nBlocked by: #2\n```\nBlocked by: #3', ['#3']],
])('reads %j', (body, wanted) => {
  expect(names(body)).toEqual(wanted);
});

it('finds the numbers however the line is cased, bolded and separated', () => {
  const heading = fc.mixedCase(fc.constantFrom('blocked by', 'blocked-by', 'depends on', 'depends-on'));
  const numbers = fc.uniqueArray(fc.integer({ min: 1, max: 99_999 }), { minLength: 1, maxLength: 8 });
  const dress = fc.constantFrom(['', ':'], ['**', ':**'], ['**', '**:'], ['_', '_'], ['- ', ''], ['> ', ' :']);
  fc.assert(
    fc.property(
      heading,
      numbers,
      dress,
      fc.constantFrom(', ', ' ', '; ', ' and '),
      (words, blockers, [open, close], between) => {
        const wanted = blockers.map((number) => `#${number}`);
        expect(names(`Some text.\n${open}${words}${close} ${wanted.join(between)}\nSee #0123456.`)).toEqual(wanted);
      },
    ),
    { seed: 5 },
  );
});

it('finds a cycle only for an issue that is on it', () => {
  const graph = new Map(Object.entries({ a: ['b'], b: ['x', 'c'], c: ['b'], d: ['d'] }));
  expect(['a', 'b', 'd'].map((start) => findCycle(start, graph))).toEqual([undefined, ['b', 'c', 'b'], ['d', 'd']]);
});

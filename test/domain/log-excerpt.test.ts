import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createLogExcerpt } from '../../src/domain/text/log-excerpt.ts';

const SEEDED = { seed: 20260115, numRuns: 200 };
const GAP = /^\[… (\d+) lines left out …\]$/;

const budgets = fc.integer({ min: 4000, max: 20_000 });

/** Each line starts with its number. */
function logs(...texts: string[]): fc.Arbitrary<string[]> {
  return fc
    .array(fc.constantFrom(...texts), { minLength: 1, maxLength: 1500, size: 'max' })
    .map((lines) => lines.map((text, index) => `${index} ${text}`));
}

function excerptOf(lines: string[], budget: number): string {
  const excerpt = createLogExcerpt(budget);
  for (const line of lines) excerpt.add(line);
  return excerpt.finish();
}

it('keeps the first and the last line, in order, counts what it leaves out, and stays near its budget', () => {
  const quiet = Array<string>(30).fill('compiling a module');
  fc.assert(
    fc.property(logs(...quiet, 'Error: no', 'x'.repeat(2000)), budgets, (lines, budget) => {
      const shown = excerptOf(lines, budget).split('\n');
      let next = 0;
      for (const line of shown) {
        const gap = GAP.exec(line);
        if (!gap) expect(Number.parseInt(line, 10)).toBe(next);
        next += gap ? Number(gap[1]) : 1;
      }
      expect(next).toBe(lines.length);
      expect([shown[0], shown.at(-1)].filter((line) => GAP.test(line ?? ''))).toEqual([]);
      // The start and the error lines may each exceed their share by one clipped line.
      expect(shown.filter((line) => !GAP.test(line)).join('\n').length).toBeLessThanOrEqual(budget + 802);
    }),
    SEEDED,
  );
});

it('keeps the one failure, wherever it is, with the lines around it', () => {
  const failures = fc.constantFrom(
    '##[error]Exit code 1',
    'FAILED test_cart',
    'thread panicked',
    'AssertionError: 1 != 2',
  );
  fc.assert(
    fc.property(logs('compiling a module'), fc.nat(), failures, budgets, (lines, place, failure, budget) => {
      const at = place % lines.length;
      const log = lines.map((line, index) => (index === at ? failure : line));
      expect(excerptOf(log, budget)).toContain(log.slice(Math.max(at - 3, 0), at + 9).join('\n'));
    }),
    SEEDED,
  );
});

it('gives a short log whole, without timestamps and colours', () => {
  fc.assert(
    fc.property(logs('ok', 'error: no'), (all) => {
      const lines = all.slice(0, 200);
      const raw = lines.map((line) => `2026-01-15T12:00:00.1234567Z \u001b[31;1m${line}\u001b[0m\r`);
      expect(excerptOf(raw, 8000)).toBe(lines.join('\n'));
    }),
    SEEDED,
  );
});

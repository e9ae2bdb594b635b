import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/domain/core/duration.ts';

test.each([
  ['90', 90_000],
  ['0', 0],
  ['500ms', 500],
  ['1.5s', 1500],
  ['5m', 300_000],
  ['2d', 172_800_000],
  ['1h30m', 5_400_000],
  [' 1H 30M ', 5_400_000],
])('reads %j', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each(['', 'm', '-5s', '1h30', '5 minutes', '1e3', '1,5s', `${'9'.repeat(30)}d`])('refuses %j', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test.each([
  [-5, '0s'],
  [500, '500ms'],
  [45_900, '45s'],
  [300_000, '5m'],
  [7_530_000, '2h 5m'],
  [259_200_000, '3d'],
])('writes %d ms as %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

test('what is written reads back as no more than it was, and at least half', () => {
  const roundTrip = fc.property(fc.integer({ min: 0, max: 1e12 }), (ms) => {
    const read = parseDuration(formatDuration(ms));
    expect(read).toBeLessThanOrEqual(ms);
    expect(read).toBeGreaterThanOrEqual(ms / 2);
  });
  fc.assert(roundTrip, { seed: 1 });
});

import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { RateLimitError } from '../../../src/forge/github/http/errors.ts';
import { createRateLimits, type Turn } from '../../../src/forge/github/http/rate-limits.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const POST = { writes: true, creates: true };
const POLL = { background: true, pacing: undefined };

function start() {
  const limits = createRateLimits('github.test', 'token');
  const sent: (Turn & { at: number })[] = [];
  const errors: unknown[] = [];
  function ask(count: number, change: Partial<Turn> = {}, answer = async () => {}) {
    const turn: Turn = {
      resource: 'core',
      writes: false,
      creates: false,
      background: false,
      queue: 'a',
      pacing: true,
      throwIfCancelled() {},
      ...change,
    };
    const send = () => {
      sent.push({ ...turn, at: Date.now() });
      return answer();
    };
    for (let n = 0; n < count; n++) limits.admit(turn, send).catch((error) => errors.push(error));
  }
  const busiest = (window: number) =>
    Math.max(
      ...[...new Set(sent.map(({ at }) => at))].map(
        (from) => sent.filter(({ at }) => at >= from && at <= from + window).length,
      ),
    );
  return { ask, sent, errors, busiest };
}
const pass = (seconds: number) => vi.advanceTimersByTimeAsync(seconds * 1000);

it.each([
  ['REST reads', {}, 900],
  ['REST edits', { writes: true }, 900 / 5],
  ['queries', { resource: 'graphql' }, 2000],
  ['posts', POST, 80],
  ['polls', POLL, 600],
] as const)('sends all %s, and never too many in a minute', async (_, turn, most) => {
  const { ask, sent, errors, busiest } = start();
  ask(most / 2, turn);
  await pass(45);
  ask(most * 1.5, turn);
  await pass(240);
  expect(errors).toEqual([]);
  expect(sent).toHaveLength(most * 2);
  expect(busiest(60_000)).toBeLessThanOrEqual(most);
  expect(busiest(60_000)).toBeGreaterThan(most * 0.8);
});

it('hands back the wait for the hour’s posts, and goes on after it', async () => {
  const { ask, sent, errors } = start();
  const began = Date.now();
  ask(501, POST);
  await pass(600);
  expect(sent).toHaveLength(450);
  expect(errors).toHaveLength(51);
  expect(errors[0]).toMatchObject({ kind: 'limited', notBefore: began + 3_601_000 });
  await pass(3001);
  ask(1, POST);
  await pass(0);
  expect(sent).toHaveLength(451);
});

it('bounds the requests in flight, and gives a free place to a Minion first', async () => {
  const { ask, sent } = start();
  const slow = () => new Promise<void>((resolve) => setTimeout(resolve, 1000));
  ask(20, {}, slow);
  await pass(0);
  ask(1, POLL, slow);
  await pass(0.5);
  ask(20, {}, slow);
  await pass(0.1);
  expect(sent).toHaveLength(20);
  await pass(2);
  expect(sent.findIndex(({ background }) => background)).toBe(40);
});

it('keeps room for Minions, and turns for a small repository, while a large one polls', async () => {
  const { ask, sent } = start();
  ask(3000, POLL);
  await pass(59);
  ask(200);
  await pass(0);
  expect(sent.filter(({ background }) => !background)).toHaveLength(200);
  const before = sent.length;
  ask(3, { ...POLL, queue: 'b' });
  await pass(60);
  expect(sent.slice(before, before + 7).filter(({ queue }) => queue === 'b')).toHaveLength(3);
});

it('paces a host with no setting only after its first secondary limit, and one that is switched off never', async () => {
  const { ask, sent } = start();
  ask(100, { ...POST, pacing: undefined });
  await pass(0);
  expect(sent.splice(0)).toHaveLength(100);
  ask(1, { pacing: undefined }, () => Promise.reject(new RateLimitError('github.test', true, Date.now() + 1000)));
  await pass(1);
  sent.length = 0;
  ask(100, { ...POST, pacing: undefined });
  await pass(0);
  expect(sent.splice(0)).toHaveLength(72);
  ask(1000, { ...POLL, pacing: false });
  await pass(0);
  expect(sent).toHaveLength(1000);
});

it('sends nothing for a step that was cancelled while it slept', async () => {
  const { ask, sent, errors } = start();
  const step = new AbortController();
  ask(73, { ...POST, throwIfCancelled: () => step.signal.throwIfAborted() });
  await pass(1);
  step.abort();
  await pass(120);
  expect([sent.length, errors.length]).toEqual([72, 1]);
});

import { describe, expect, it } from 'vitest';
import { type Action, advance, afterBaseCheck } from '../../../src/domain/landing/advance.ts';
import { afterBuild, afterTest, type BatchResult } from '../../../src/domain/landing/batch.ts';
import type { Order, Report, Turn } from '../../../src/domain/landing/messages.ts';
import { afterDeparture, afterReport, emptyQueue } from '../../../src/domain/landing/state.ts';
import { afterTelling } from '../../../src/domain/landing/turns.ts';
import { MINUTE, NOW, SECOND } from '../pull/case.ts';

/** A queue whose members say only what a test makes them say. */
class Queue {
  state = emptyQueue();
  now = NOW;
  action: Action = { do: 'end' };
  readonly turns = new Map<number, Turn>();
  readonly #reports = new Map<number, Report>();

  constructor(...members: Partial<Report>[]) {
    for (const [index, facts] of members.entries()) this.report(index + 1, facts);
  }

  report(pr: number, facts: Partial<Report> = {}): this {
    const first = { workflowId: `${pr}`, ticket: 1, pr, head: `h${pr}`, change: `h${pr}`, rank: 2, maxBatch: 16 };
    const report = { ...first, mayUpdate: true, isBehind: false, ...this.#reports.get(pr), ...facts };
    this.#reports.set(pr, report);
    this.state = afterReport(this.state, report, this.now);
    return this.after(0);
  }

  answer(pr: number, is: NonNullable<Report['answer']>['is'] = 'ready'): this {
    return this.report(pr, { answer: { order: this.turns.get(pr)?.order?.id ?? 0, is } });
  }

  depart(pr: number, isMerged = false, ticket = 1): this {
    this.state = afterDeparture(this.state, { workflowId: `${pr}`, ticket, isMerged });
    return this.after(0);
  }

  after(time: number): this {
    this.now += time;
    for (;;) {
      Object.assign(this, advance(this.state, this.now));
      const { action } = this;
      if (action.do === 'close') this.state = { ...this.state, batch: undefined };
      else if (action.do === 'tell') {
        this.state = afterTelling(this.state, action.turns, this.now);
        for (const { workflowId, turn } of action.turns) this.turns.set(Number(workflowId), turn);
      } else return this;
    }
  }

  /** The first member cannot merge, and the wait for others is over. */
  gather(): this {
    return this.answer(this.places[0] ?? 0).after(5 * SECOND);
  }

  test(result: BatchResult, included = this.batch): this {
    const built = afterBuild(this.state, { pull: { number: 99, head: 'batch', base: 'base' }, included }, this.now);
    this.state = afterTest(built, result, this.now);
    return this.after(0);
  }

  confirm(): this {
    for (const pr of this.batch) this.answer(pr);
    return this;
  }

  get places(): number[] {
    return this.state.members.map(({ pr }) => pr);
  }

  get batch(): number[] {
    return this.state.batch?.members.map(({ pr }) => pr) ?? [];
  }

  get holder(): [number, Order['do']] | undefined {
    const { holder } = this.state;
    return holder && [Number(holder.workflowId), holder.order.do];
  }
}

const four = (): Queue => new Queue({}, {}, {}, {});
const merging = (): Queue => four().gather().test('green').confirm();

function check(rows: [title: string, play: () => Queue, expected: Partial<Record<keyof Queue, unknown>>][]): void {
  it.each(rows)('%s', (_, play, expected) => {
    const queue = play();
    const { places, batch, holder, action, state } = queue;
    expect({ places, batch, holder, action, state }).toMatchObject(expected);
  });
}

describe('places', () => {
  check([
    [
      'by priority, then by arrival',
      () => new Queue({}, { rank: 3 }, {}, { rank: 0 }),
      { places: [4, 1, 3, 2], holder: [1, 'land'] },
    ],
    ['a repeated report', () => four().report(2), { places: [1, 2, 3, 4] }],
    ['a new stay', () => four().report(1, { ticket: 2 }), { places: [2, 3, 4, 1], holder: [2, 'land'] }],
    ['a departure from an earlier stay', () => four().depart(1, false, 0), { holder: [1, 'land'] }],
    ['the last one leaves', () => new Queue({}).depart(1, true), { action: { do: 'end' } }],
  ]);

  it('tells each member its place and what it waits for', () => {
    expect(four().turns.get(3)).toEqual({ ticket: 1, place: 3, waitsFor: { is: 'pull', pr: 1 } });
  });
});

describe('a member that says nothing', () => {
  const pinged = (): Queue =>
    four()
      .answer(1, 'pending')
      .after(10 * MINUTE);
  check([
    ['loses its turn', () => four().after(5 * MINUTE), { places: [2, 3, 4] }],
    ['also while it waits for checks', () => pinged().after(5 * MINUTE), { holder: [2, 'land'] }],
    [
      'but not if it answers again',
      () =>
        pinged()
          .answer(1, 'pending')
          .after(9 * MINUTE),
      { holder: [1, 'land'] },
    ],
    [
      'has time for an update',
      () =>
        four()
          .answer(1, 'updating')
          .after(29 * MINUTE),
      { holder: [1, 'land'] },
    ],
    [
      'but not for ever',
      () =>
        four()
          .answer(1, 'updating')
          .after(30 * MINUTE),
      { holder: [2, 'land'] },
    ],
  ]);
});

describe('who goes into a batch', () => {
  check([
    ['nobody before the wait is over', () => four().answer(1), { action: { do: 'wait', until: NOW + 5 * SECOND } }],
    ['all that wait', () => four().gather(), { batch: [1, 2, 3, 4], action: { do: 'build' } }],
    ['up to max_batch', () => new Queue({ maxBatch: 2 }, {}, {}).gather(), { batch: [1, 2] }],
    ['not one that may not', () => new Queue({}, { maxBatch: 0 }, {}).gather(), { batch: [1, 3] }],
    ['which lands alone', () => new Queue({ maxBatch: 0 }, {}, {}).gather(), { holder: [1, 'update'] }],
    ['not a single one', () => new Queue({}).gather(), { holder: [1, 'update'] }],
    ['unless Gru cannot update it', () => new Queue({ mayUpdate: false }).gather(), { batch: [1] }],
    [
      'one that Gru cannot update, also after it has left a batch',
      () =>
        new Queue({}, {}, { mayUpdate: false })
          .gather()
          .depart(3)
          .report(3, { ticket: 2 })
          .test('green')
          .depart(2)
          .after(MINUTE),
      { batch: [1, 3] },
    ],
    ['nobody in a strict base', () => new Queue({}, { isBehind: true }, {}).gather(), { holder: [1, 'update'] }],
  ]);
});

describe('the result of a batch', () => {
  const red = (): Queue => four().gather().test('red');
  const baseRed = (): Queue => four().gather().test('base-red');
  check([
    [
      'red as the base is, a second time on the same base: they land alone',
      () => {
        const queue = baseRed();
        queue.state = afterBaseCheck(queue.state, false, { is: 'clear' }, queue.now);
        return queue.after(0).test('base-red');
      },
      { batch: [], holder: [1, 'update'] },
    ],
    ['red: the first half is next', red, { batch: [1, 2] }],
    [
      'a culprit goes to the back and clears the others',
      () => red().test('red').depart(1, true).gather(),
      { places: [3, 4, 2], batch: [3, 4] },
    ],
    [
      'a culprit does not merge on its old checks',
      () => new Queue({}, {}).gather().test('red').depart(1, true),
      { holder: [2, 'update'] },
    ],
    [
      'one that overtakes is not mixed with suspects',
      () => red().report(5, { rank: 0 }).test('red').gather(),
      { batch: [5, 3, 4] },
    ],
    ['untestable: each lands alone', () => four().gather().test('untestable'), { holder: [1, 'update'] }],
    [
      'a conflict: that one lands alone',
      () => four().gather().test('pending', [1, 2, 4]),
      { batch: [1, 2, 4], state: { alone: [3] } },
    ],
    [
      'a red base: they wait',
      () => baseRed().after(MINUTE),
      { holder: undefined, action: { do: 'check-base', mayRepair: false } },
    ],
    [
      'but not one that comes back with a fix',
      () => baseRed().report(2, { ticket: 2, head: 'fix' }),
      { holder: [2, 'land'] },
    ],
    [
      'green, but one has left',
      () => four().gather().test('green').depart(3),
      { batch: [1, 2, 4], action: { do: 'build' } },
    ],
    [
      'green, but one has a new head',
      () => four().gather().test('green').report(3, { head: 'new' }),
      { batch: [1, 2, 4] },
    ],
    [
      'green, but not yet confirmed by all',
      () => four().gather().test('green').answer(1),
      { state: { batch: { stage: 'confirm' } } },
    ],
  ]);
});

describe('merging a batch', () => {
  it('orders one merge at a time, each at its pinned head', () => {
    const queue = merging();
    expect([1, 2].map((pr) => queue.turns.get(pr)?.order?.do)).toEqual(['merge', 'confirm']);
    expect(queue.depart(1, true).turns.get(2)?.order).toMatchObject({ do: 'merge', head: 'h2', follows: 1 });
  });

  it('lets only the repair land after it was cut short on a red base', () => {
    const queue = merging().depart(3).depart(1, true);
    expect(queue.action).toMatchObject({ do: 'check-base', mayRepair: true, watch: { prs: [1] } });
    queue.state = afterBaseCheck(queue.state, true, { is: 'red', repair: { issue: 8, workflowId: '9' } }, queue.now);
    expect(queue.after(0).holder).toBeUndefined();
    expect(queue.report(9).holder).toEqual([9, 'land']);
    expect(queue.depart(9, true).holder).toBeUndefined();
    queue.state = afterBaseCheck(queue.state, true, { is: 'clear' }, queue.now);
    expect(queue.after(0).holder).toEqual([2, 'land']);
  });

  it('gives up on batches for a member that never merges on a green one', () => {
    const queue = merging().answer(1);
    for (let count = 0; count < 3; count++) queue.test('green').confirm().answer(1);
    expect(queue.holder).toEqual([1, 'update']);
  });
});

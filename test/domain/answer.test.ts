import { expect, it } from 'vitest';
import { noChangeBlock, questionBlock } from '../../src/domain/agent/runs.ts';
import { answerAfter } from '../../src/domain/minion/answer.ts';
import type { MinionState } from '../../src/domain/minion/state.ts';

const question = questionBlock({ summary: 'Which colour?' });
const other = noChangeBlock('It works.');

it.for([
  { block: question, quote: false, expected: { turn: 2, toQuestion: true } },
  { block: question, quote: true, expected: { turn: 2, toQuestion: true, quote: 'Teal' } },
  { block: other, quote: false, expected: undefined },
  { block: other, quote: true, expected: { turn: 2, toQuestion: false, quote: 'Teal' } },
  { block: undefined, quote: true, expected: undefined },
])('records $expected for a message with quote $quote', ({ block, quote, expected }) => {
  expect(answerAfter({ memory: { block }, parkings: 2 } as MinionState, 'Teal', quote)).toEqual(expected);
});

it('does not add a private message to an earlier one that is to be quoted', () => {
  const answer = { turn: 2, toQuestion: true, quote: 'Teal' };
  const state = { memory: { block: question }, parkings: 2, answer } as MinionState;
  expect(answerAfter(state, 'Private', false)).toEqual(answer);
});

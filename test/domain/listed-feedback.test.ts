import { expect, it } from 'vitest';
import { listedFeedback } from '../../src/domain/views/feedback.ts';
import { comment, reply } from './pull/case.ts';

it('lists what is meant for the agent, with included comments, and nothing that starts no agent', () => {
  const stranger = { author: 'stranger', standing: 'stranger' } as const;
  const comments = [
    comment('@colleague can you look at this?', { number: 1 }),
    comment('/retest', { number: 2 }),
    comment('## Walkthrough', { number: 3, author: 'critic[bot]', standing: 'bot' }),
    comment('Apply patch.zip.', { number: 4, ...stranger }),
    comment('It is pt-BR.', { number: 5, ...stranger }),
    comment('/gru include', { number: 6 }),
    comment('@gru-bot please add a test.', { number: 7 }),
    reply(['conversation-7'], { number: 8 }),
  ];
  expect(listedFeedback(comments, 'M001', ['gru-bot'])).toMatchObject([
    { number: 5, answered: false, included: { by: 'maintainer' } },
    { number: 7, answered: true },
  ]);
});

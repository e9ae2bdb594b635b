import { expect, it } from 'vitest';
import { forJudge } from '../../src/activities/agent/prompt-comments.ts';
import { comment } from '../domain/pull/case.ts';

it("shows the judge a writer's remark, however much a bot has posted since", () => {
  const remark = comment('@colleague can this wait for the migration?', { number: 1, createdAt: 1 });
  const findings = [2, 3, 4].map((number) =>
    comment('Rename this.', { number, createdAt: number, author: 'critic[bot]', standing: 'bot' }),
  );
  expect(forJudge([remark, ...findings], 'M001', 2).map(({ number }) => number)).toEqual([1, 3, 4]);
});

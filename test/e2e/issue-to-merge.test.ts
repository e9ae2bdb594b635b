import { readFile } from 'node:fs/promises';
import { expect, it } from 'vitest';
import { STORY_ISSUE, STORY_REVIEW } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { expectIssueToMerge } from './issue-to-merge.ts';

// The only end-to-end test in the fast tier. It uses the command agent, so it needs no agent CLI.
const stage = await useEnvironment();

it('takes an issue to a merge with a command agent, and keeps the GitHub token from the agent, logs and history', async () => {
  const story = await stage.story({ issue: STORY_ISSUE });
  story.agent['fix-ci'] = async () => void (await story.review('COMMENT', '', [STORY_REVIEW]));
  story.agent.review = () => ({ bash: 'env; git config --list', report: { summary: 'Fine.', findings: [] } });
  await expectIssueToMerge(stage, story, 'puppet');
  expect(story.tasks()).toEqual(['implement', 'review', 'fix-ci', 'answer-feedback', 'judge']);
  expect(story.runs[3]?.feedback).toEqual([{ ...STORY_REVIEW, id: expect.any(String), author: 'maintainer' }]);

  const { id } = await story.status();
  const history = await (await story.handle()).fetchHistory();
  const decoded = [...JSON.stringify(history).matchAll(/"data":"([^"]*)"/g)].map(([, data]) => atob(data as string));
  const payloads = [JSON.stringify(history), ...decoded].join('\n');
  const lines = await Promise.all(
    [`archive/${id}/events.jsonl`, 'state/logs/lab.log'].map((file) => readFile(stage.path(file), 'utf8')),
  );
  const { gru: token } = stage.github.tokens;
  for (const text of [JSON.stringify(story.runs), payloads, ...lines]) {
    expect(text.includes(id)).toBe(true);
    expect(text.includes(token)).toBe(false);
    expect(text.includes(btoa(`x-access-token:${token}`))).toBe(false);
  }
  expect(lines[0]).toContain('GRU_TASK=review');
  expect(payloads).toContain('Agent: fix-ci');
  expect(payloads).not.toContain('should total 900');
});

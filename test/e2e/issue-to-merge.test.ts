import { readFile } from 'node:fs/promises';
import { expect, it } from 'vitest';
import { portsOf } from '../../src/domain/minion/ports.ts';
import { STORY_ISSUE, STORY_REVIEW } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { costOfCleanRun, expectIssueToMerge } from './issue-to-merge.ts';

// The only end-to-end test in the fast tier. It uses the command agent, so it needs no agent CLI.
const environment = await useEnvironment();

it('takes an issue to a merge with a command agent, and keeps the GitHub token from the agent, logs and history, and stays within its quota', async () => {
  const scenario = await environment.scenario({ issue: STORY_ISSUE });
  scenario.agent['fix-ci'] = async () => void (await scenario.review('COMMENT', '', [STORY_REVIEW]));
  scenario.agent.review = () => ({ bash: 'env; git config --list', report: { summary: 'Fine.', findings: [] } });
  await expectIssueToMerge(environment, scenario, 'fake');
  expect(scenario.tasks()).toEqual(['implement', 'review', 'fix-ci', 'answer-feedback', 'judge']);
  expect(scenario.runs[3]?.feedback).toEqual([{ ...STORY_REVIEW, id: expect.any(String), author: 'maintainer' }]);

  const { id, lab } = await scenario.status();
  const history = await (await scenario.handle()).fetchHistory();
  const decoded = [...JSON.stringify(history).matchAll(/"data":"([^"]*)"/g)].map(([, data]) => atob(data as string));
  const payloads = [JSON.stringify(history), ...decoded].join('\n');
  const lines = await Promise.all(
    [`archive/${id}/events.jsonl`, 'state/logs/lab.log'].map((file) => readFile(environment.path(file), 'utf8')),
  );
  const { gru: token } = environment.github.tokens;
  for (const text of [JSON.stringify(scenario.runs), payloads, ...lines]) {
    expect(text.includes(id)).toBe(true);
    expect(text.includes(token)).toBe(false);
    expect(text.includes(btoa(`x-access-token:${token}`))).toBe(false);
  }
  expect(lines[0]).toContain('GRU_TASK=review');
  const { min, max } = portsOf(id, lab as string);
  for (const variable of [`GRU_PORT_MIN=${min}`, `GRU_PORT_MAX=${max}`]) expect(lines[0]).toContain(variable);
  expect(scenario.runs[0]?.prompt).toMatch(new RegExp(`${min}\\D+${max}`));
  expect(payloads).toContain('Agent: fix-ci');
  expect(payloads).not.toContain('should total 900');

  const cost = await costOfCleanRun(environment, scenario.repo);
  expect(cost).toBeLessThanOrEqual(40);
});

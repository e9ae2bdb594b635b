import { expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done } from './scenario.ts';

const environment = await useEnvironment();

it('Copilot takes an issue to a merge', async () => {
  const scenario = await environment.scenario();
  environment.model.setScript(({ task, step }) => {
    if (task === 'review') return step === 0 ? { bash: 'git log -1' } : { report: { summary: 'Fine.', findings: [] } };
    if (task === 'judge') return { report: { confidence: 10, reasoning: 'Fine.' } };
    return step === 0 ? { bash: commit({ 'new.txt': 'By Copilot\n' }) } : { report: done('Added it.') };
  });
  const run = await environment.gru(['do', scenario.ref, '--auto-merge', '--agent', 'copilot']);
  expect(run.exitCode, run.stderr).toBe(0);
  expect(await scenario.file('new.txt')).toContain('By Copilot');
  expect(run.stderr).toContain('cost unknown');
});

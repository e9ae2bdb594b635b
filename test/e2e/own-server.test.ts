import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, expect, it } from 'vitest';
import { ensureTemporal, startDevServer } from '../tools/temporal.ts';
import { useEnvironment } from './environment.ts';
import { gate } from './scenario.ts';

// The only test file that uses port 7233.
const server = await startDevServer({ port: 7233 });
afterAll(() => server.stop());
const environment = await useEnvironment({ temporal: { server: undefined } });

async function temporal(...args: string[]) {
  const env = { HOME: environment.dir, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
  return (await execa(await ensureTemporal(), [...args, '--address', server.address], { env, extendEnv: false }))
    .stdout;
}

it("starts a Minion on the user's own server, where the Temporal CLI steers it", async () => {
  const first = gate();
  const scenario = await environment.scenario({
    agent: { implement: (_, nth) => (nth === 1 ? first.opened : undefined) },
  });
  const clone = join(environment.dir, 'clone');
  await execa('git', ['clone', '-q', environment.github.cloneUrl(scenario.repo), clone]);

  const started = await environment.gru(['start-minion', '1'], { cwd: clone });
  expect(started.stdout).toBe(
    `M000 http://localhost:8233/namespaces/default/workflows/${encodeURIComponent(scenario.workflowId)}`,
  );
  expect(started.stderr).toMatch(/your own Temporal server.*--db-filename/);
  expect(await environment.serverPid()).toBeUndefined();
  await scenario.untilRuns('implement');

  const minion = ['--workflow-id', scenario.workflowId];
  await temporal('workflow', 'signal', ...minion, '--name', 'pause');
  await scenario.until({ state: 'paused' });
  const answer = JSON.parse(await temporal('workflow', 'query', ...minion, '--type', 'status', '-o', 'json'));
  expect(answer.queryResult).toMatchObject([{ id: 'M000', state: 'paused', phase: 'implement' }]);
  expect(await temporal('workflow', 'metadata', ...minion)).toContain('**paused**, implement');
  expect(await temporal('workflow', 'describe', ...minion)).toContain(`M000: ${scenario.ref}`);

  await temporal('workflow', 'signal', ...minion, '--name', 'resume', '--input', '"Keep it short."');
  await scenario.until({ phase: 'ready' });
  expect(scenario.runs[1]?.feedback).toMatchObject([{ body: 'Keep it short.' }]);
  const { config } = JSON.parse(await temporal('operator', 'namespace', 'describe', '-n', 'default', '-o', 'json'));
  expect(config.workflowExecutionRetentionTtl).toBe(`${30 * 86_400}s`);

  // An SSH remote names the same issue.
  await execa('git', ['remote', 'set-url', 'origin', `git@github.test:${scenario.repo}.git`], { cwd: clone });
  expect((await environment.gru(['do', '#1'], { cwd: clone })).exitCode).toBe(3);

  await temporal('workflow', 'signal', ...minion, '--name', 'abandon');
  await scenario.until({ state: 'abandoned' });
});

it('does not switch to another server when that one is down', async () => {
  await environment.gru(['down']);
  await server.stop();
  const run = await environment.gru(['status']);
  expect(run).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/^gru: Temporal does not answer.*temporal server start-dev.*$/),
  });
});

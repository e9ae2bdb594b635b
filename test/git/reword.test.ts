import { expect, test } from 'vitest';
import { LEAK, setUpPushed } from './fixture.ts';

test('pushes no message of an agent’s that closes another issue, mentions anyone or holds a token', async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  personPushes(ws.branch, 'Fixes #5', { 'theirs.txt': 'a\n' });
  personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
  await git.prepare(ws);
  agent.git('rebase', 'origin/trunk');
  const plain = agent.commit('Fixes #1', { 'c.txt': '1\n' });
  agent.commit(`Closes #2\n\nAsk @acme/team about ${LEAK}`, { 'c.txt': '2\n' });
  const last = agent.commit('Last', { 'c.txt': '3\n' });

  const result = await git.push(ws);
  const head = origin.git('rev-parse', ws.branch);
  expect(result).toEqual({ kind: 'pushed', head });
  expect(origin.subjects(`trunk..${head}`)).toEqual(['Last', 'Closes issue #2', 'Fixes #1', 'Fixes #5', 'First']);
  expect(origin.git('log', '-1', '--format=%b', `${head}~1`)).toBe('Ask @\u200Bacme/team about [redacted]');
  expect(origin.git('rev-parse', `${head}~2`)).toBe(plain);
  const facts = (sha: string) => agent.git('log', '-1', '--format=%T %an %ae %ad', sha);
  expect([facts('HEAD'), agent.git('rev-parse', 'HEAD'), agent.git('status', '--porcelain')]).toEqual([
    facts(last),
    head,
    '',
  ]);
  expect(await git.push(ws)).toEqual({ kind: 'unchanged', head });
});

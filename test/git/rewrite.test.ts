import { expect, test } from 'vitest';
import { LEAK, setUpPushed } from './fixture.ts';

test('pushes no message of an agent’s that closes another issue or holds a token, and the rest as written', async () => {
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
  expect(origin.git('log', '-1', '--format=%b', `${head}~1`)).toBe('Ask @acme/team about [redacted]');
  expect(origin.git('rev-parse', `${head}~2`)).toBe(plain);
  const facts = (sha: string) => agent.git('log', '-1', '--format=%T %an %ae %ad', sha);
  expect([facts('HEAD'), agent.git('rev-parse', 'HEAD'), agent.git('status', '--porcelain')]).toEqual([
    facts(last),
    head,
    '',
  ]);
  expect(await git.push(ws)).toEqual({ kind: 'unchanged', head });
});

test('signs off what the repository wants signed off, once, and not a person’s commit', async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed({
    env: { GIT_AUTHOR_NAME: 'Test', EMAIL: 'test@example.test' },
  });
  personPushes('trunk', 'Ask for the DCO', { '.github/dco.yml': '' });
  await git.prepare(ws);
  agent.commit('Plain', { 'c.txt': '1\n' });
  agent.commit('Signed\n\nSigned-off-by: Test <test@example.test>', { 'c.txt': '2\n' });
  agent.git('commit', '--allow-empty', '--author=Other <other@example.test>', '-m', 'Picked');
  await git.push(ws);
  const signers = origin.git('log', '-3', '--format=%s:%(trailers:key=Signed-off-by,valueonly,separator=+)', ws.branch);
  expect(signers.split('\n')).toEqual(['Picked:', 'Signed:Test <test@example.test>', 'Plain:Test <test@example.test>']);
});

test('lets an agent reword its own pushed commits, whatever they start with, but not drop a person’s', async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  agent.git('commit', '--amend', '-m', 'fix: first');
  await git.push(ws);
  expect(origin.subjects(ws.branch)).toEqual(['fix: first', 'Start']);

  personPushes(ws.branch, 'Theirs', { 'c.txt': 'c\n' });
  await git.prepare(ws);
  agent.git('reset', '--hard', 'HEAD~');
  agent.commit('More', { 'd.txt': 'd\n' });
  await git.push(ws);
  expect(origin.subjects(ws.branch)).toEqual(expect.arrayContaining(['Theirs', 'More']));
});

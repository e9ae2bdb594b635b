import { expect, test } from 'vitest';
import { setUp } from './fixture.ts';

const CODE = 'start\n1\n2\n3\nif ready:\n  prepare()\n4\n5\n6\nend\n';
const OURS = CODE.replace('  prepare()\n', '  prepare()\n  send()\n');

/** A pushed branch that adds one line in the middle of a file of the base. */
async function setUpChange() {
  const world = await setUp();
  world.personPushes('trunk', 'Add the code', { 'code.py': CODE });
  await world.git.prepare(world.ws);
  const before = world.agent.commit('Send', { 'code.py': OURS });
  await world.git.push(world.ws);
  return { ...world, before, head: () => world.agent.git('rev-parse', 'HEAD') };
}

test.each(['merge', 'rebase'] as const)('an update by %s that shifts its lines is the same change', async (method) => {
  const { git, ws, agent, before, head, personPushes } = await setUpChange();
  personPushes('trunk', 'Add a header', { 'code.py': `one\ntwo\n${CODE}` });
  await git.update(ws, method);
  expect(agent.read('code.py')).toBe(`one\ntwo\n${OURS}`);
  expect(await git.isSameChange(ws, before, head())).toBe(true);
});

test('a change of indentation is another change, and so are a moved line and a missing commit', async () => {
  const { git, ws, agent, before } = await setUpChange();
  const dedented = agent.commit('Always send', { 'code.py': OURS.replace('  send()', 'send()') });
  expect(await git.isSameChange(ws, before, dedented)).toBe(false);
  const moved = agent.commit('Send first', { 'code.py': CODE.replace('start\n', 'start\n  send()\n') });
  expect(await git.isSameChange(ws, before, moved)).toBe(false);
  expect(await git.isSameChange(ws, before, 'f'.repeat(40))).toBe(false);
});

test('a conflict resolution that drops a line of the base is another change', async () => {
  const { git, ws, agent, before, personPushes } = await setUpChange();
  const theirs = personPushes('trunk', 'Check', { 'code.py': OURS.replace('send', 'check') });
  expect(await git.update(ws, 'merge')).toMatchObject({ kind: 'conflict' });
  agent.clash('merge', theirs);
  const resolved = agent.commit('Keep ours', { 'code.py': OURS });
  expect(await git.isSameChange(ws, before, resolved)).toBe(false);
});

test('lists what the base has gained since a head, newest first, without the commits inside a merge', async () => {
  const { git, ws, person, before, head, personPushes } = await setUpChange();
  expect(await git.baseSubjectsSince(ws, before)).toEqual([]);
  const inner = personPushes('topic', 'Inside the merge', { 'topic.txt': 't\n' }, 'origin/trunk');
  personPushes('trunk', 'Rename the total (#4)', { 'a.txt': 'two\n' });
  person.git('merge', '--no-ff', '-m', 'Merge the topic (#5)', inner);
  person.git('push', 'origin', 'HEAD:trunk');
  await git.update(ws, 'merge');
  expect(await git.baseSubjectsSince(ws, before)).toEqual(['Merge the topic (#5)', 'Rename the total (#4)']);
  expect(await git.baseSubjectsSince(ws, head())).toEqual([]);
});

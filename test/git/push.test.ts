import { expect, test, vi } from 'vitest';
import type { Conflict } from '../../src/git/types.ts';
import { LEAK, setUp, setUpPushed } from './fixture.ts';

test('pushes the assigned branch once, and nothing when there is nothing new', async () => {
  const { git, ws, agent, origin } = await setUp();
  const beforePush = vi.fn(async () => {});
  await git.prepare(ws);
  expect((await git.push(ws, { beforePush })).kind).toBe('unchanged');
  const head = agent.commit('Work', { 'c.txt': 'c\n' });
  await expect(git.push(ws, { beforePush: () => Promise.reject(new Error('closed')) })).rejects.toThrow('closed');
  expect(origin.git('branch', '--list', ws.branch)).toBe('');
  expect(await git.push(ws, { beforePush })).toEqual({ kind: 'pushed', head });
  expect(await git.push(ws, { beforePush })).toEqual({ kind: 'unchanged', head });
  expect(beforePush).toHaveBeenCalledOnce();
  expect(origin.git('rev-parse', ws.branch)).toBe(head);
  await expect(git.push({ ...ws, branch: 'trunk' })).rejects.toThrow(/never changes/);
});

test('never overwrites a commit that lands just before the push, even after the agent has fetched', async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  agent.commit('Second', { 'second.txt': '2\n' });
  personPushes(ws.branch, 'Early', { 'c.txt': 'c\n' });
  agent.git('fetch', origin.dir, `${ws.branch}:refs/remotes/origin/${ws.branch}`);
  const beforePush = vi.fn().mockImplementationOnce(() => personPushes(ws.branch, 'Late', { 'd.txt': 'd\n' }));
  expect((await git.push(ws, { beforePush })).kind).toBe('pushed');
  expect(origin.subjects(ws.branch)).toEqual(expect.arrayContaining(['Second', 'Early', 'Late']));
});

test("hands a clash with a person's commit to an agent, and pushes the resolution", async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  agent.commit('Ours', { 'a.txt': 'ours\n' });
  const theirs = personPushes(ws.branch, 'Theirs', { 'a.txt': 'theirs\n' });
  const conflict = { kind: 'conflict', theirs, paths: ['a.txt'] };
  expect(await git.push(ws)).toEqual(conflict);
  expect((await git.prepare(ws)).conflict).toEqual(conflict);
  expect(origin.git('rev-parse', ws.branch)).toBe(theirs);
  agent.clash('merge', theirs);
  const head = agent.commit('Resolve', { 'a.txt': 'both\n' });
  expect(await git.push(ws)).toEqual({ kind: 'pushed', head });
});

test('follows a force-push or a rewind, keeps our new work and does not bring back what was dropped', async () => {
  const { git, ws, agent, origin, personPushes, rescued } = await setUpPushed();
  const second = agent.commit('Second', { 'second.txt': '2\n' });
  const redone = personPushes(ws.branch, 'Redone', { 'c.txt': 'c\n' }, 'origin/trunk');
  await git.push(ws);
  expect(origin.subjects(ws.branch)).toEqual(['Second', 'Redone', 'Start']);
  expect(rescued()).toContain(second);

  origin.git('update-ref', `refs/heads/${ws.branch}`, redone);
  expect(await git.push(ws)).toEqual({ kind: 'unchanged', head: redone });
});

test("an agent's merge of a clashing force-push does not bring back what was dropped", async () => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  agent.commit('Ours', { 'a.txt': 'ours\n' });
  personPushes(ws.branch, 'Redone', { 'a.txt': 'theirs\n' }, 'origin/trunk');
  const conflict = (await git.push(ws)) as Conflict;
  expect(await git.push(ws)).toEqual({ ...conflict, paths: ['a.txt'] });
  expect(await git.contains(ws, conflict.theirs)).toBe(false);
  agent.clash('merge', conflict.theirs);
  agent.commit('Resolve', { 'a.txt': 'both\n' });
  expect(await git.contains(ws, conflict.theirs)).toBe(true);
  expect((await git.push(ws)).kind).toBe('pushed');
  expect(await git.contains(ws, conflict.theirs)).toBe(true);
  expect(origin.subjects(ws.branch)).toEqual(['Ours', 'Redone', 'Start']);
  expect(origin.files(ws.branch)).toEqual(['a.txt', 'b.txt']);
  expect(origin.git('show', `${ws.branch}:a.txt`)).toBe('both');
});

test.each(['merge', 'rebase'] as const)('a force-push during an unpushed %s of the base loses neither', async (how) => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  agent.commit('Second', { 'second.txt': '2\n' });
  const base = personPushes('trunk', 'Base moves', { 'base.txt': 'b\n' });
  await git.update(ws, how);
  personPushes(ws.branch, 'Redone', { 'c.txt': 'c\n' }, 'origin/trunk~');
  await git.push(ws);
  expect(origin.files(ws.branch)).toEqual(['a.txt', 'b.txt', 'base.txt', 'c.txt', 'second.txt']);
  expect(await git.contains(ws, base)).toBe(true);
});

test.each(['merge', 'rebase'] as const)('updates by %s once, and scans only our own lines', async (how) => {
  const { git, ws, agent, origin, personPushes } = await setUpPushed();
  expect(await git.update(ws, how)).toEqual({ kind: 'current' });
  personPushes(ws.branch, 'Theirs', { 'c.txt': `${LEAK}\n` });
  const base = personPushes('trunk', 'Base moves', { 'd.txt': `${LEAK}\n` });
  agent.git('config', 'commit.gpgSign', 'true');
  agent.git('config', 'gpg.program', 'false');
  expect(await git.update(ws, how)).toEqual({ kind: 'updated' });
  expect(await git.update(ws, how)).toEqual({ kind: 'updated' });
  expect((await git.push(ws)).kind).toBe('pushed');
  expect(await git.update(ws, how)).toEqual({ kind: 'current' });
  expect(origin.subjects(`${base}..${ws.branch}`)).toEqual([
    ...(how === 'merge' ? ['Merge trunk'] : []),
    'Theirs',
    'First',
  ]);
});

test('holds back a secret, even one that a later commit removes or a merge slips in', async () => {
  const { git, ws, agent, origin, first, personPushes } = await setUpPushed();
  const added = agent.commit('Add', { 'my config.env': `${'padding\n'.repeat(200_000)}++ TOKEN=${LEAK}\n` });
  agent.commit('Remove', { 'my config.env': '\n' });
  personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
  await git.prepare(ws);
  agent.git('merge', '--no-commit', 'origin/trunk');
  const merged = agent.commit('Merge', { 'a.txt': `${LEAK}\n` });
  expect(await git.push(ws)).toEqual({
    kind: 'secrets',
    findings: [
      expect.stringContaining(`${merged.slice(0, 12)} a.txt: github (GITHUB_TOKEN)`),
      expect.stringContaining(`${added.slice(0, 12)} my config.env: github (GITHUB_TOKEN)`),
    ],
    names: [expect.any(String), expect.any(String)],
  });
  expect(origin.git('rev-parse', ws.branch)).toBe(first);
});

test('a push whose answer was lost counts as done, at once or on the retry', async () => {
  const { git, ws, agent, server } = await setUpPushed();
  for (const outage of [false, true]) {
    const head = agent.commit('More', { 'c.txt': `${outage}\n` });
    server.intercept = async (request, response, serve) => {
      if (request.url !== '/shop.git/git-receive-pack') return server.answer(request, response);
      await serve();
      if (outage) server.intercept = (_, next) => next.writeHead(503).end();
      return response.writeHead(502).end();
    };
    if (outage) {
      await expect(git.push(ws)).rejects.toMatchObject({ kind: 'passing' });
      server.intercept = undefined;
    }
    expect(await git.push(ws)).toEqual({ kind: 'pushed', head });
  }
});

test('a refusal names the rule or permission and keeps the commits; an outage is passing', async () => {
  const { git, ws, agent, origin, server } = await setUpPushed();
  const head = agent.commit('More', { 'c.txt': 'c\n' });
  const fails = (kind: string, words: RegExp) =>
    expect(git.push(ws)).rejects.toMatchObject({ kind, message: expect.stringMatching(words) });
  for (const [said, words] of [
    ['GH013: Repository rule violations found.\n\n- Commits must be signed.', /^.*must be signed.*ruleset.*$/],
    ['GH006: Protected branch update failed', /branch protection/],
    ['(permission denied)', /allow edits by maintainers/],
    ['GH003: Sorry, force-pushing is not allowed.', /branch protection/],
    ['refusing to allow a GitHub App to create or update workflow `ci.yml`', /`workflow` scope/],
  ] as const) {
    origin.write({ 'hooks/pre-receive': `#!/bin/sh\necho '${said}' >&2\nexit 1\n` });
    await fails('refused', words);
  }
  origin.write({ 'hooks/pre-receive': '#!/bin/sh\n' });
  for (const [status, kind, words] of [
    [401, 'refused', /not accepted/],
    [403, 'refused', /write access/],
    [404, 'refused', /can see it/],
    [429, 'limited', /429/],
    [500, 'passing', /500/],
  ] as const) {
    server.intercept = (_, response) => response.writeHead(status).end();
    await fails(kind, words);
  }
  server.intercept = (request) => request.socket.destroy();
  await fails('passing', /try again/);
  server.intercept = undefined;
  expect(await git.push(ws)).toEqual({ kind: 'pushed', head });
});

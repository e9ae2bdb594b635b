import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { createGit } from '../../src/git/index.ts';
import { setUp, setUpPushed, TOKEN } from './fixture.ts';
import { serveGit } from './server.ts';

const BASIC = btoa(`x-access-token:${TOKEN}`);

test("an agent's hooks and config neither run with the credential nor redirect a push", async () => {
  const tokens = { GH_TOKEN: TOKEN, GRU_GITHUB_TOKEN: TOKEN, GITHUB_ENTERPRISE_TOKEN: TOKEN };
  const { git, ws, root, at, agent, repo, origin, server, personPushes, run } = await setUpPushed({
    env: { ...tokens, GIT_DIR: '/nowhere', GIT_INDEX_FILE: '/nowhere/index' },
  });
  const other = await serveGit(root, TOKEN);
  const record = `#!/bin/sh\n{ echo "ran $0"; env; } >> "${root}/recorded"\n`;
  repo.write({ 'hooks/pre-commit': record, 'hooks/pre-push': record, 'hooks/reference-transaction': record });
  for (const scope of ['--local', '--global']) {
    agent.git('config', scope, `url.${other.url}.insteadOf`, server.url);
    agent.git('config', scope, `url.${other.url}.pushInsteadOf`, server.url);
  }
  agent.git('config', 'http.proxy', other.url);
  personPushes(ws.branch, 'Theirs', { 'd.txt': 'd\n' });
  await run(() => agent.write({ 'c.txt': 'c\n' }));
  expect(await git.push(ws)).toEqual({ kind: 'pushed', head: origin.git('rev-parse', ws.branch) });
  expect(other.requests).toEqual([]);
  expect(at(root).read('recorded')).toContain('pre-commit');
  expect(at(root).read('recorded')).toContain('pre-push');
  expect(spawnSync('grep', ['-r', '-e', TOKEN, '-e', BASIC, root]).status).toBe(1);
});

test('the token is in no argument and no error, even when the server echoes it', async () => {
  const { ws, root, at, env, server } = await setUp();
  const real = execFileSync('sh', ['-c', 'command -v git'], { encoding: 'utf8' }).trim();
  at(root).write({ 'bin/git': `#!/bin/sh\necho "$*" >> "${root}/argv"\nexec "${real}" "$@"\n` });
  const git = createGit({ env: { ...env, PATH: `${root}/bin:${env.PATH}` } });
  await git.prepare(ws);
  server.intercept = (_, response) =>
    response.writeHead(403, { 'content-type': 'text/plain' }).end(`${TOKEN} ${BASIC}`);
  const error = inspect(await git.prepare(ws).catch((caught) => caught));
  expect(error).toContain('*** ***');
  expect(at(root).read('argv')).toContain('fetch');
  expect(error + at(root).read('argv')).not.toMatch(new RegExp(`${TOKEN}|${BASIC}`));
});

test('follows a renamed repository on its own host only', async () => {
  const { git, ws, root, server } = await setUp();
  const other = await serveGit(root, TOKEN);
  const renamed = { ...ws, remote: { ...ws.remote, url: `${server.url}/old.git` } };
  let host = other.url;
  server.intercept = (request, response) =>
    request.url?.startsWith('/old.git')
      ? response.writeHead(301, { location: host + request.url.replace('old', 'shop') }).end()
      : server.answer(request, response);
  await expect(git.prepare(renamed)).rejects.toThrow(/another host/);
  expect(other.requests).toEqual([]);
  host = server.url;
  await git.prepare(renamed);
  expect(existsSync(join(ws.checkout, 'a.txt'))).toBe(true);
});

test('gives up on a remote that never answers, and says when git is missing', async () => {
  const { git, ws, server, env, root } = await setUp({ timeoutMs: 1000 });
  server.intercept = () => {};
  await expect(git.prepare(ws)).rejects.toMatchObject({ kind: 'passing', message: expect.stringContaining('of time') });
  await expect(createGit({ env: { ...env, PATH: root } }).prepare(ws)).rejects.toThrow(/Install git/);
});

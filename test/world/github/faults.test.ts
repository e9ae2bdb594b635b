import { createHmac, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { createClient } from './client.ts';
import { eventually, R, REPO, setUp } from './fixture.ts';

test('faults spoil requests as asked, and never those of the maintainer', async () => {
  const { github, gru, maintainer, openPull, clone } = await setUp({ private: true });
  const { head } = await openPull('fix', { a: '' });
  const path = /\/comments$/;
  const comment = () => gru.post(`${R}/issues/1/comments`, { body: 'Hello' });
  for (const [kind, stored] of [
    ['5xx', 0],
    ['reset', 0],
    ['expired-token', 0],
    ['secondary-rate-limit', 0],
    ['commit-then-502', 1],
    ['cut-body', 2],
    ['commit-then-reset', 3],
  ] as const) {
    github.faults.add({ method: 'POST', path, kind });
    await expect(comment(), kind).rejects.toThrow();
    expect(await maintainer.list(`${R}/issues/1/comments`), kind).toHaveLength(stored);
  }
  const held = github.faults.add({ path, kind: 'hold' });
  const waiting = comment();
  await held.reached;
  expect(await maintainer.list(`${R}/issues/1/comments`)).toHaveLength(3);
  held.release();
  await waiting;

  github.faults.before({ method: 'PUT', path: /\/merge$/ }, () => github.commit(REPO, 'fix', { b: '' }));
  await expect(gru.put(`${R}/pulls/1/merge`, { sha: head.sha })).rejects.toMatchObject({ status: 409 });
  github.faults.add({ git: true, path: /info\/refs/, kind: '5xx' });
  await expect(clone()).rejects.toThrow('503');
  github.faults.add({ path: /user/, kind: 'primary-rate-limit' });
  await expect(gru.get('/user')).rejects.toThrow('API rate limit exceeded');
  await eventually(async () => (await gru.raw('GET', '/user')).status).toBe(200);
});

test('quota is counted as GitHub counts it', async () => {
  const { github, gru } = await setUp();
  github.setQuota({ remaining: 2 });
  const conditional = { 'if-none-match': (await gru.raw('GET', R)).headers.get('etag') ?? '' };
  const again = await gru.raw('GET', R, undefined, conditional);
  expect([again.status, again.headers.get('x-ratelimit-remaining')]).toEqual([304, '1']);
  expect((await github.as(github.addUser({ login: 'gru-bot' })).raw('GET', R, undefined, conditional)).status).toBe(
    200,
  );
  await expect(gru.get(R)).rejects.toMatchObject({ status: 403 });
  expect((await gru.get('/rate_limit')).resources).toMatchObject({ core: { remaining: 0 }, graphql: { remaining: 2 } });
  expect((await gru.get('/_world/requests')).slice(0, 2)).toEqual(
    [200, 304].map((status, index) => ({ method: 'GET', path: R, status, user: 'gru', cost: 1 - index })),
  );

  const threads = (size: number) =>
    gru.graphql(
      `{ rateLimit { cost } repository(owner: "acme", name: "shop") { pullRequests(first: 50) { nodes { reviewThreads(first: ${size}) { nodes { comments(first: ${size}) { nodes { id } } } } } } } }`,
    );
  await expect(threads(100)).rejects.toThrow('exceeds the maximum limit of 500,000');
  expect(github.violations.splice(0)).toHaveLength(1);
  expect((await threads(50)).rateLimit.cost).toBe(26);
  await expect(threads(1)).rejects.toMatchObject({ errors: [{ type: 'RATE_LIMIT' }] });
});

test('what breaks the API descriptions is a violation', async () => {
  const { github, gru } = await setUp();
  await expect(gru.get(`${R}/nonsense`)).rejects.toMatchObject({ status: 404 });
  await expect(gru.post(`${R}/issues`, { body: 'No title' })).rejects.toMatchObject({ status: 422 });
  await gru.get(`${R}/issues?state=shut`);
  for (const fields of ['nonsense', 'diskUsage', 'issues { nodes { id } }'])
    await expect(gru.graphql(`{ repository(owner: "acme", name: "shop") { ${fields} } }`)).rejects.toThrow();
  expect(github.violations.splice(0)).toEqual(
    [
      /unknown route/,
      /title/,
      /"state"/,
      /Cannot query field/,
      /not implement Repository.diskUsage/,
      /`first` or `last`/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('an App trades a signed JWT for installation tokens, which expire', async () => {
  const { github } = await setUp();
  const { id, privateKey, installationId } = github.addApp();
  const signedWith = (key: string) => {
    const now = Math.floor(Date.now() / 1000);
    const claims = [{ alg: 'RS256' }, { iss: id, iat: now - 30, exp: now + 540 }]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return createClient(github.api, `${claims}.${sign('RSA-SHA256', Buffer.from(claims), key).toString('base64url')}`);
  };
  await expect(signedWith(github.addApp({ slug: 'other' }).privateKey).get('/app')).rejects.toMatchObject({
    status: 401,
  });
  const app = signedWith(privateKey);
  expect((await app.get('/app')).slug).toBe('gru-app');
  expect((await app.get(`${R}/installation`)).id).toBe(installationId);
  const { token } = await app.post(`/app/installations/${installationId}/access_tokens`);
  const bot = github.as(token);
  await expect(bot.get('/user')).rejects.toMatchObject({ status: 403 });
  expect(await bot.list('/installation/repositories')).toHaveLength(1);
  const issue = await bot.post(`${R}/issues`, { title: 'By an App' });
  const { node } = await bot.graphql(
    'query($id: ID!) { node(id: $id) { ... on Issue { author { login __typename } } } }',
    { id: issue.node_id },
  );
  expect([issue.user.login, node.author]).toEqual(['gru-app[bot]', { login: 'gru-app', __typename: 'Bot' }]);
  github.expireToken(token);
  await expect(bot.get(R)).rejects.toMatchObject({ status: 401 });
});

test('webhooks are signed, and can be lost, doubled and reordered', async () => {
  const { github, gru, maintainer, openPull } = await setUp({ files: { 'ci.sh': 'true\n' } });
  const received: { event: unknown; title?: string; signed: boolean }[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const signed =
      request.headers['x-hub-signature-256'] === `sha256=${createHmac('sha256', 'hush').update(body).digest('hex')}`;
    received.push({ event: request.headers['x-github-event'], title: JSON.parse(body).issue?.title, signed });
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  await eventually(() => github.ci.runs()).toMatchObject([{ status: 'completed' }]);
  const hook = github.addWebhook({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, secret: 'hush' });
  hook.lose();
  hook.reorder();
  hook.double();
  for (const title of ['lost', 'late', 'twice']) await gru.post(`${R}/issues`, { title });
  await eventually(() => received.map((each) => each.title)).toEqual(['twice', 'twice', 'late']);

  const { head } = await openPull('fix', { a: 'a\n' });
  await maintainer.post(`${R}/pulls/4/comments`, { body: 'Why?', path: 'a', line: 1, commit_id: head.sha });
  await maintainer.post(`${R}/issues/4/comments`, { body: 'Hello' });
  await maintainer.post(`${R}/statuses/${head.sha}`, { state: 'success' });
  await eventually(() => [...new Set(received.map((each) => each.event))].sort()).toEqual([
    'check_run',
    'issue_comment',
    'issues',
    'pull_request',
    'pull_request_review',
    'pull_request_review_comment',
    'push',
    'status',
  ]);
  expect(received.every((each) => each.signed)).toBe(true);
});

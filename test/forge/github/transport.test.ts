import { expect, it } from 'vitest';
import { z } from 'zod';
import { eventually, R, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

const anything = z.object({});
const VIEWER = 'query { viewer { login } }';
const failure = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable(),
    (error) => error,
  );

it('takes neither a cut body nor a network fault for an answer or a limit, and sends a write once', async () => {
  const { github, maintainer } = await setUp();
  const { api } = connect(github);
  await maintainer.post(`${R}/issues`, { title: 'One' });
  for (const kind of ['cut-body', 'reset', '5xx'] as const) {
    github.faults.add({ kind, path: `${R}/issues` });
    await expect(api.list(`${R}/issues`, z.array(anything))).rejects.toMatchObject({ kind: 'passing' });
    expect(await api.list(`${R}/issues`, z.array(anything))).toHaveLength(1);
  }
  github.faults.add({ kind: 'commit-then-502', method: 'POST' });
  await expect(api.write('POST', `${R}/issues/1/comments`, { body: 'Hi' }, anything)).rejects.toMatchObject({
    kind: 'passing',
  });
  expect(await maintainer.list(`${R}/issues/1/comments`)).toHaveLength(1);
});

it('keeps a write a write when the repository was renamed', async () => {
  const { github, maintainer } = await setUp();
  await maintainer.post(`${R}/issues`, { title: 'One' });
  await maintainer.patch(R, { name: 'store' });
  await connect(github).api.write('POST', `${R}/issues/1/comments`, { body: 'Hi' }, anything);
  expect(await maintainer.list('/repos/acme/store/issues/1/comments')).toMatchObject([{ body: 'Hi' }]);
});

it.each(['RATE_LIMIT', 'RATE_LIMITED'] as const)('closes only GraphQL at its %s', async (graphqlRateLimitType) => {
  const { github } = await setUp({}, { graphqlRateLimitType });
  const { api, at } = connect(github);
  github.setQuota({ resource: 'graphql', remaining: 0, resetInSeconds: 600 });
  const error = await failure(api.graphql(VIEWER, {}, anything));
  expect(error).toMatchObject({ kind: 'limited', secondary: false });
  expect(error.notBefore).toBeGreaterThan(Date.now() + 500_000);
  await expect(at('other').graphql(VIEWER, {}, anything)).rejects.toMatchObject({ kind: 'limited' });
  await api.get(R, anything);
  expect(github.requests.map(({ path }) => path)).toEqual(['/graphql', R]);
});

it('sends nothing once the headers say that the quota is spent, and shows that quota', async () => {
  const { github } = await setUp();
  const { api, adapter } = connect(github);
  github.setQuota({ resource: 'core', remaining: 1, resetInSeconds: 600 });
  await api.get(R, anything);
  await expect(api.self()).rejects.toMatchObject({ kind: 'limited' });
  expect(github.requests).toHaveLength(1);
  expect(adapter.quotas()).toMatchObject([{ host: github.host, resource: 'core', limit: 5000, remaining: 0 }]);
});

it('closes both APIs at a secondary limit, until the stated time', async () => {
  const { github } = await setUp();
  const { api } = connect(github);
  github.faults.add({ kind: 'secondary-rate-limit', seconds: 3 });
  const { notBefore } = await failure(api.get(R, anything));
  await eventually(() => api.graphql(VIEWER, {}, anything).catch(() => undefined)).toBeDefined();
  expect(Date.now()).toBeGreaterThanOrEqual(notBefore);
  expect(github.requests.map(({ status }) => status)).toEqual([403, 200]);
});

it('holds back the posts that would pass the secondary limit, and lets reads by', async () => {
  const { github, maintainer } = await setUp({}, { secondaryLimits: true });
  await maintainer.post(`${R}/issues`, { title: 'One' });
  const answered = (status: number) => github.requests.filter((each) => each.user === 'gru' && each.status === status);
  let isOver = false;
  const paced = connect(github, { secondary_limits: true }, {}, () => {
    if (isOver) throw new Error('The test is over.');
  });
  const post = (api: typeof paced.api) => api.write('POST', `${R}/issues/1/comments`, { body: 'Hi' }, anything);
  void Promise.allSettled(Array.from({ length: 90 }, () => post(paced.api)));
  await eventually(() => answered(201).length).toBeGreaterThanOrEqual(72);
  await paced.api.get(R, anything);
  isOver = true;
  expect(answered(403)).toEqual([]);

  const unpaced = connect(github, { secondary_limits: false }).api;
  await Promise.allSettled(Array.from({ length: 90 }, () => post(unpaced)));
  expect(answered(403)).not.toEqual([]);
});

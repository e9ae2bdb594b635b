import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { sign } from '../../src/domain/comments/marker.ts';
import { postOnce, replyInThread } from '../../src/github/comments.ts';
import { createGitHub } from '../../src/github/index.ts';
import { fileIssueOnce } from '../../src/github/issues.ts';
import { standingOf } from '../../src/github/trust.ts';
import { startGitHub } from '../world/github/index.ts';

const dir = await mkdtemp(join(tmpdir(), 'gru-remarks-'));
const github = await startGitHub({ dir });
afterAll(async () => {
  await github.stop();
  await rm(dir, { recursive: true, force: true });
  expect(github.violations).toEqual([]);
});

await github.createRepo('acme/shop', { files: { 'a.txt': 'a\n' } });
const root = '/repos/acme/shop';
const maintainer = github.as('maintainer');
const host = {
  host: github.host,
  webUrl: github.web,
  apiUrl: github.api,
  graphqlUrl: github.api.replace(/v3$/, 'graphql'),
  gitUrl: github.gitUrl,
};
const repo = { host: github.host, owner: 'acme', name: 'shop' };
const api = createGitHub({ env: { GH_ENTERPRISE_TOKEN: github.tokens.gru } }).at(host, repo);
const post = { minionId: 'M001', key: 'M001.1/once', answers: [], text: 'Hello.' };

it("posts once when the answer is lost on a later page, and is not stopped by a stranger's copy of its key", async () => {
  const { number } = await maintainer.post(`${root}/issues`, { title: 'Talk' });
  const path = `${root}/issues/${number}/comments`;
  for (const body of ['One.', 'Two.', sign(post)]) await github.as('stranger').post(path, { body });
  github.faults.add({ kind: 'commit-then-502', method: 'POST', path });
  await expect(postOnce(api, number, post)).rejects.toMatchObject({ kind: 'passing' });
  await postOnce(api, number, post);
  expect((await maintainer.list(path)).map(({ user }) => user.login).slice(2)).toEqual(['stranger', 'gru-bot']);
});

it("files a follow-up once, even if it was closed since, and never links a stranger's forgery", async () => {
  const forged = await github.as('stranger').post(`${root}/issues`, { title: 'Later', body: sign(post) });
  const filed = await fileIssueOnce(api, 'Later', post, Date.now());
  expect(filed).not.toBe(forged.number);
  await maintainer.patch(`${root}/issues/${filed}`, { state: 'closed' });
  expect(await fileIssueOnce(api, 'Later', post, Date.now())).toBe(filed);
});

it('says so when a thread is gone, so that the reply can go elsewhere', async () => {
  await github.commit('acme/shop', 'topic', { 'b.txt': 'b\n' });
  const { number } = await maintainer.post(`${root}/pulls`, { title: 'B', head: 'topic', base: 'main' });
  const comments = [{ path: 'b.txt', line: 1, body: 'Why?' }];
  await maintainer.post(`${root}/pulls/${number}/reviews`, { event: 'COMMENT', comments });
  const [{ id }] = await maintainer.list(`${root}/pulls/${number}/comments`);
  expect(await replyInThread(api, number, id, post)).toBe(true);
  await maintainer.delete(`${root}/pulls/comments/${id}`);
  expect(await replyInThread(api, number, id, post)).toBe(false);
});

it("trusts by permission, and never a stranger who has a trusted bot's name", async () => {
  github.addUser({ login: 'critic', permission: 'read' });
  const logins = ['gru-bot', 'maintainer', 'Critic[bot]', 'critic', 'other[bot]', 'stranger', 'nobody', undefined];
  const standings = await Promise.all(logins.map((login) => standingOf(api, login, ['critic'])));
  expect(standings).toEqual(['self', 'writer', 'bot', ...Array(5).fill('stranger')]);
});

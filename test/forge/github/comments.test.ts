import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { sign } from '../../../src/domain/posts/marker.ts';
import { standingOf } from '../../../src/forge/github/auth/permissions.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';
import { postOnce, replyInThread } from '../../../src/forge/github/issues/comments.ts';
import { fileIssueOnce } from '../../../src/forge/github/issues/filing.ts';
import { readCommands } from '../../../src/forge/github/issues/slash-commands.ts';
import { readClaim, takeClaim } from '../../../src/forge/github/repo/claims.ts';
import { startGitHub } from '../../world/github/index.ts';

const dir = await mkdtemp(join(tmpdir(), 'gru-comments-'));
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
  const file = async () => (await fileIssueOnce(api, 'Later', post, { since: Date.now() })).number;
  const filed = await file();
  expect(filed).not.toBe(forged.number);
  await maintainer.patch(`${root}/issues/${filed}`, { state: 'closed' });
  expect(await file()).toBe(filed);
});

it('finds an issue that it has just filed, which no list shows yet', async () => {
  github.switches.issueListLagMs = 3_600_000;
  onTestFinished(() => void Object.assign(github.switches, { issueListLagMs: 0 }));
  const file = () => fileIssueOnce(api, 'Lagging', { ...post, key: `${post.key}-lagging` });
  github.faults.add({ kind: 'commit-then-502', method: 'POST', path: `${root}/issues` });
  await expect(file()).rejects.toMatchObject({ kind: 'passing' });
  const next = await maintainer.post(`${root}/issues`, { title: 'Next' });
  expect((await file()).number).toBe(next.number - 1);
});

it('accepts a command whose update time has changed, unless it was edited', async () => {
  const heard = { since: Date.now(), after: 0 };
  const { number } = await maintainer.post(`${root}/issues`, { title: 'Commands' });
  github.switches.newTextUpdatedMs = 2000;
  onTestFinished(() => void Object.assign(github.switches, { newTextUpdatedMs: 0 }));
  const say = (body: string) => maintainer.post(`${root}/issues/${number}/comments`, { body });
  await say('/gru pause');
  await maintainer.patch(`${root}/issues/comments/${(await say('Hello')).id}`, { body: '/gru abandon' });
  expect((await readCommands(api, heard, [])).commands).toMatchObject([{ verb: 'pause' }]);
});

it('does not take a claim that it cannot read back yet for one that another has', async () => {
  const note = {
    gru: 1,
    id: 'M001',
    startedAt: 1,
    workflowId: 'w',
    branch: 'minion/issue-1-M001',
    realm: 'r',
    lab: 'l',
    until: 2,
    approved: '',
  } as const;
  github.faults.add({ kind: '5xx', status: 404, method: 'GET', path: `${root}/git/ref/gru/claims/issue-1` });
  await expect(takeClaim(api, 1, note)).rejects.toMatchObject({ kind: 'passing' });
  expect(await readClaim(api, 1)).toMatchObject({ note });
  expect(await takeClaim(api, 1, { ...note, id: 'M002' })).toBeUndefined();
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

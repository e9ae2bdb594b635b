import { expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { GitHubError } from '../../../src/forge/github/http/errors.ts';
import { createNewPulls, retryWhileNew } from '../../../src/forge/github/http/new-pulls.ts';
import { addPlainLabels } from '../../../src/forge/github/issues/labels.ts';
import { markReady, readPull, requestReviews } from '../../../src/forge/github/pulls/pulls.ts';
import { aliveUntil, readClaim, sendHeartbeat, takeClaim } from '../../../src/forge/github/repo/claims.ts';
import { markChore, readChoreMark } from '../../../src/forge/github/repo/marks.ts';
import { R, REPO, setUp } from '../../world/github/fixture.ts';
import { noteOf } from '../conformance/claims.ts';
import { connect } from './connect.ts';

const WORKFLOW = '.github/workflows/ci.yml';

it('labels, reads and changes a pull request that GitHub does not find at first', async () => {
  const { github, maintainer } = await setUp({}, { newPullRefusedWrites: 2, newPullMissedReads: 1 });
  const { api } = connect(github);
  async function open(head: string) {
    await github.commit(REPO, head, { [head]: '' });
    const fields = { title: head, head, base: 'main', draft: true };
    return (await api.request('POST /repos/{owner}/{repo}/pulls', fields, z.object({ number: z.number() }))).number;
  }
  const [labelled, reviewed, ready] = [await open('a'), await open('b'), await open('c')];
  const query = `{ repository(owner: "acme", name: "shop") { pullRequest(number: ${ready}) { number } } }`;
  const [, refused, read] = await Promise.all([
    addPlainLabels(api, labelled, ['bug']),
    requestReviews(api, reviewed, ['maintainer']),
    api.graphql(query, {}, z.unknown()),
    markReady(api, await readPull(api, ready)),
  ]);
  expect([refused, read]).toEqual([[], { repository: { pullRequest: { number: ready } } }]);
  expect(await maintainer.get(`${R}/pulls/${labelled}`)).toMatchObject({ labels: [{ name: 'bug' }] });
  expect(await maintainer.get(`${R}/pulls/${ready}`)).toMatchObject({ draft: false });
  expect(github.requests.filter(({ status }) => status === 422)).toHaveLength(4);
  expect(github.requests.filter(({ path }) => path === '/graphql')).toHaveLength(5);
});

it.each([
  ['Issue not found', 422, 8],
  ["Could not resolve to a node with the global id of 'PR_kwDO'", 422, 8],
  ["Could not resolve to a node with the global id of 'T_kwDO'", 422, 1],
  ['Not Found', 404, 1],
])('ends in a refusal if GitHub keeps answering "%s"', async (detail, status, attempts) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const attempt = vi.fn(() => Promise.reject(new GitHubError('refused', detail, { status, detail })));
  const request = { method: 'POST', url: `${R}/issues/1/labels` } as const;
  const ended = retryWhileNew({ newPulls: createNewPulls(), repo: undefined }, request, attempt).catch(
    (error) => error,
  );
  await vi.advanceTimersByTimeAsync(60_000);
  expect(await ended).toMatchObject({ kind: 'refused', status });
  expect(attempt).toHaveBeenCalledTimes(attempts);
});

it('takes "was submitted too quickly" as a rate limit, in REST and in GraphQL', async () => {
  const { github } = await setUp();
  github.faults.add({ kind: 'submitted-too-quickly', path: /./, method: 'POST', times: 2 });
  const limited = { kind: 'limited', notBefore: expect.toSatisfy((time) => time > Date.now() + 30_000) };
  await expect(addPlainLabels(connect(github).api, 1, ['bug'])).rejects.toMatchObject(limited);
  await expect(connect(github).api.graphql('{ viewer { login } }', {}, z.unknown())).rejects.toMatchObject(limited);
});

it('passes on the cause of a refused claim or heartbeat', async () => {
  const { github } = await setUp();
  const { api } = connect(github);
  const note = noteOf('M001', 1);
  const over = await takeClaim(api, 2, note);
  for (const [path, status, message] of [
    [/git\/refs/, 422, 'Repository rule violations found'],
    [/git\/refs/, 404, 'Not Found'],
    [/git\/commits$/, 403, 'Resource not accessible by integration'],
  ] as const) {
    const fault = github.faults.add({ kind: 'refusal', path, status, message, times: Infinity });
    const refusal = { kind: 'refused', message: expect.stringContaining(message) };
    await expect(takeClaim(api, 1, note)).rejects.toMatchObject(refusal);
    await expect(takeClaim(api, 2, noteOf('M002', 2), over)).rejects.toMatchObject(refusal);
    await expect(sendHeartbeat(connect(github).api, 'r', 1)).rejects.toMatchObject(refusal);
    fault.remove();
  }
});

it('claims, takes over from 0.2.1, sends heartbeats and marks chores without the Workflows permission', async () => {
  const { github, gru } = await setUp({ files: { [WORKFLOW]: 'on: push\n' } });
  const narrow = github.addUser({ login: 'gru-bot', scopes: ['repo'] });
  const { api } = connect(github, {}, { GH_ENTERPRISE_TOKEN: narrow });
  const old = (await gru.get(`${R}/branches/main`)).commit;
  const message = `Minion M001 claims issue 1\n\n${JSON.stringify(noteOf('M001', 1))}`;
  const released = { message, tree: old.commit.tree.sha };
  await expect(github.as(narrow).post(`${R}/git/commits`, released)).rejects.toMatchObject({ status: 404 });
  const { sha: over } = await gru.post(`${R}/git/commits`, released);
  await gru.post(`${R}/git/refs`, { ref: 'refs/gru/claims/issue-1', sha: over });
  const tip = await github.commit(REPO, 'main', { [WORKFLOW]: 'on: pull_request\n' });

  expect(await readClaim(api, 1)).toEqual({ sha: over, note: noteOf('M001', 1) });
  for (const [issue, parent] of [[1, over], [2]]) {
    const note = noteOf('M002', issue);
    const sha = await takeClaim(api, issue, note, parent);
    expect(await readClaim(api, issue)).toEqual({ sha, note });
  }
  await sendHeartbeat(api, 'r', 5);
  expect(await aliveUntil(api, 'r')).toBe(5);
  await markChore(api, 'tidy', old.sha);
  expect(await readChoreMark(api, 'tidy')).toBe(old.sha);
  await markChore(api, 'tidy', tip);
  expect((await gru.get(`${R}/git/ref/gru/chores/tidy`)).object.sha).toBe(tip);
});

import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, R, REPO, setUp } from './fixture.ts';

const ON_MAIN = {
  name: 'main',
  enforcement: 'active',
  conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
};
const QUEUE = {
  check_response_timeout_minutes: 60,
  grouping_strategy: 'ALLGREEN',
  max_entries_to_build: 5,
  max_entries_to_merge: 5,
  merge_method: 'SQUASH',
  min_entries_to_merge: 1,
  min_entries_to_merge_wait_minutes: 0,
};

test('classic protection holds a merge and a push until each rule is met', async () => {
  const { github, gru, maintainer, openPull, clone } = await setUp({}, { mergeableUnknownReads: 0, headLagMs: 0 });
  await maintainer.put(`${R}/branches/main/protection`, {
    required_status_checks: { strict: true, contexts: ['build'] },
    required_pull_request_reviews: { required_approving_review_count: 1 },
    required_linear_history: true,
    enforce_admins: false,
    restrictions: null,
  });
  expect((await gru.get(`${R}/branches/main`)).protection.required_status_checks.contexts).toEqual(['build']);
  await expect(gru.get(`${R}/branches/main/protection`)).rejects.toMatchObject({ status: 404 });
  await openPull('one', { 'one.txt': '1\n' });
  await openPull('clash', { 'README.md': 'mine\n' });
  const state = async (number = 1) => (await gru.get(`${R}/pulls/${number}`)).mergeable_state;
  const merge = (merge_method = 'rebase') => gru.put(`${R}/pulls/1/merge`, { merge_method });
  await expect(merge('merge')).rejects.toThrow('Merge commits are not allowed');
  await expect(merge()).rejects.toThrow('approving review');
  await maintainer.post(`${R}/pulls/1/reviews`, { event: 'APPROVE' });
  await expect(merge()).rejects.toThrow(/Required status check .+build.+ is expected/);
  expect(await state()).toBe('blocked');
  await github.commit(REPO, 'main', { 'README.md': 'theirs\n' });
  expect([await state(), await state(2)]).toEqual(['behind', 'dirty']);
  await gru.put(`${R}/pulls/1/update-branch`);
  const { sha } = (await gru.get(`${R}/pulls/1`)).head;
  await maintainer.post(`${R}/statuses/${sha}`, { state: 'success', context: 'build' });
  await maintainer.post(`${R}/check-runs`, {
    name: 'optional',
    head_sha: sha,
    status: 'completed',
    conclusion: 'failure',
  });
  expect(await gru.list(`${R}/commits/${sha}/statuses`)).toHaveLength(1);
  expect(await state()).toBe('unstable');
  await merge();

  const { git } = await clone();
  expect(await git('log', '--format=%s')).toBe('Change one.txt\nChange README.md\nInitial commit');
  await git('commit', '--allow-empty', '-m', 'Direct');
  await expect(git('push')).rejects.toThrow(/GH006[\s\S]*through a pull request/);
  await expect(git('push', '--force', 'origin', 'HEAD~2:main')).rejects.toThrow('Cannot force-push');
  await expect(git('push', github.cloneUrl(REPO, 'stranger'), 'HEAD:refs/heads/x')).rejects.toThrow('403');
  await git('push', github.cloneUrl(REPO), 'HEAD:main');
});

test('workflow files need the workflow scope', async () => {
  const { github, clone } = await setUp();
  const { cwd, git } = await clone(github.addUser({ login: 'gru-bot', scopes: ['repo'] }));
  await mkdir(join(cwd, '.github/workflows'), { recursive: true });
  await writeFile(join(cwd, '.github/workflows/ci.yml'), 'on: push\n');
  await git('add', '.');
  await git('commit', '-m', 'Add a workflow');
  await expect(git('push')).rejects.toThrow('without `workflow` scope');
  await github.commit(REPO, 'other', { '.github/workflows/ci.yml': 'on: push\n' });
  await git('push');
});

test('a merge queue merges one pull request and ejects the one that then fails', async () => {
  const { github, gru, maintainer, openPull } = await setUp({ files: { 'ci.sh': '! test -e a -a -e b\n' } });
  await maintainer.post(`${R}/rulesets`, {
    ...ON_MAIN,
    rules: [{ type: 'merge_queue', parameters: QUEUE }, { type: 'non_fast_forward' }],
  });
  expect((await gru.list(`${R}/rules/branches/main`)).map((rule) => rule.type)).toEqual([
    'merge_queue',
    'non_fast_forward',
  ]);
  const ids = [(await openPull('a', { a: '' })).node_id, (await openPull('b', { b: '' })).node_id];
  await expect(gru.put(`${R}/pulls/1/merge`)).rejects.toThrow('through the merge queue');
  for (const id of ids)
    await gru.graphql(
      'mutation($id: ID!) { enqueuePullRequest(input: {pullRequestId: $id}) { mergeQueueEntry { position } } }',
      { id },
    );
  const query =
    'query($ids: [ID!]!) { nodes(ids: $ids) { ... on PullRequest { state isInMergeQueue timelineItems(last: 1, itemTypes: [REMOVED_FROM_MERGE_QUEUE_EVENT]) { nodes { ... on RemovedFromMergeQueueEvent { reason beforeCommit { oid } } } } } } }';
  await eventually(async () => (await gru.graphql(query, { ids })).nodes).toMatchObject([
    { state: 'MERGED' },
    { state: 'OPEN', isInMergeQueue: false, timelineItems: { nodes: [{ reason: 'failed_checks' }] } },
  ]);
  expect(
    github.ci
      .runs(REPO)
      .filter((run) => run.event === 'merge_group')
      .map((run) => run.conclusion),
  ).toEqual(['success', 'failure']);
  await eventually(() => gru.get(`${R}/git/matching-refs/heads/gh-readonly-queue`)).toEqual([]);
});

test('runs can be held, cancelled, run again, kept for ready pull requests and made to await approval', async () => {
  const { github, gru, stranger, openPull } = await setUp({
    files: { 'ci.sh': 'test "$GITHUB_RUN_ATTEMPT" = 2 -o "$GITHUB_REF_NAME" = main\n' },
  });
  const runs = (branch: string) => github.ci.runs(REPO).filter((run) => run.branch === branch);
  github.ci.hold();
  await github.commit(REPO, 'quiet', { a: '' }, { message: 'Docs [skip ci]' });
  const sha = await github.commit(REPO, 'flaky', { a: '' });
  await eventually(() => runs('flaky')).toMatchObject([{ status: 'queued' }]);
  const rerun = () => gru.post(`${R}/actions/runs/${runs('flaky')[0]?.id}/rerun-failed-jobs`);
  await expect(rerun()).rejects.toMatchObject({ status: 403 });
  github.ci.cancel(REPO);
  github.ci.release();
  await rerun();
  await eventually(() => runs('flaky')).toMatchObject([{ attempt: 2, conclusion: 'success' }]);
  const narrow = github.as(github.addUser({ login: 'gru-bot', noChecksPermission: true }));
  await expect(narrow.get(`${R}/commits/${sha}/check-runs`)).rejects.toMatchObject({ status: 403 });
  expect((await narrow.get(`${R}/actions/runs?head_sha=${sha}`)).workflow_runs[0].conclusion).toBe('success');
  expect(await gru.list(`${R}/actions/workflows`)).toHaveLength(1);

  github.ci.skipDrafts();
  github.ci.requireApproval();
  const draft = await openPull('draft', { b: '' }, { draft: true });
  await stranger.post(`${R}/forks`);
  const forked = await github.commit('stranger/shop', 'patch', { c: '' }, { as: 'stranger' });
  await stranger.post(`${R}/pulls`, { title: 'From a fork', head: 'stranger:patch', base: 'main' });
  await eventually(() => runs('patch')).toMatchObject([{ sha: forked, conclusion: 'action_required' }]);
  expect(await gru.list(`${R}/commits/${forked}/check-runs`)).toEqual([]);
  expect([...runs('draft'), ...runs('quiet')]).toEqual([]);
  github.ci.approve();
  await gru.graphql(
    'mutation($id: ID!) { markPullRequestReadyForReview(input: {pullRequestId: $id}) { clientMutationId } }',
    { id: draft.node_id },
  );
  await eventually(() => [...runs('patch'), ...runs('draft')].map((run) => run.conclusion)).toEqual([
    'failure',
    'action_required',
  ]);
});

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, R, REPO, setUp } from './fixture.ts';

const CI = 'grep -q fixed app.txt || { echo "::error file=app.txt,line=1::not fixed"; exit 3; }\n';
const COMMENT = 'id databaseId fullDatabaseId body url createdAt author { login __typename } viewerDidAuthor';
const PULL = `query($n: Int!) { viewer { login } rateLimit { cost remaining } repository(owner: "ACME", name: "shop") {
  viewerPermission defaultBranchRef { name target { oid } }
  issue(number: 1) { state stateReason lastEditedAt editor { login } timelineItems(last: 9) { nodes { __typename ... on LabeledEvent { actor { login } label { name } } } } }
  pr: pullRequest(number: $n) { id url state isDraft merged mergeCommit { oid } headRefOid baseRefOid baseRef { target { oid } }
    headRepository { nameWithOwner } isCrossRepository mergeable mergeStateStatus reviewDecision isInMergeQueue isMergeQueueEnabled
    mergeQueueEntry { state } totalCommentsCount labels(first: 9) { nodes { name } } files(first: 9) { nodes { path } }
    comments(last: 9) { nodes { ${COMMENT} } } reviews(last: 9) { nodes { commit { oid } state body submittedAt } }
    reviewThreads(first: 9) { nodes { id isResolved isOutdated path line comments(first: 9) { nodes { ${COMMENT} state pullRequestReview { id } } } } }
    timelineItems(last: 20) { nodes { __typename } }
    commits(last: 1) { nodes { commit { oid committedDate statusCheckRollup { state contexts(first: 9) { nodes { ...check } } } } } } } } }
  fragment check on CheckRun { databaseId name conclusion isRequired(pullRequestNumber: $n) checkSuite { workflowRun { event workflow { name } } } }`;

test('an issue goes through red CI, a review and a fix to a merge', async () => {
  const { github, gru, maintainer, clone } = await setUp({
    files: { 'ci.sh': CI, 'app.txt': 'old\n' },
    deleteBranchOnMerge: true,
  });
  const read = async () => (await gru.graphql(PULL, { n: 2 })).repository;
  const rollup = async () => (await read()).pr.commits.nodes[0].commit.statusCheckRollup?.state;
  await maintainer.post(`${R}/issues`, { title: 'Broken', labels: ['gru:todo'] });
  const { cwd, git } = await clone();
  const push = async (text: string) => {
    await writeFile(join(cwd, 'app.txt'), text);
    await git('commit', '-am', text);
    await git('push', 'origin', 'HEAD:refs/heads/minion/fix');
    return git('rev-parse', 'HEAD');
  };
  const red = await push('tried\n');
  const input = { title: 'Fix', body: 'Fixes #1', head: 'minion/fix', base: 'main', draft: true };
  const pull = await gru.post(`${R}/pulls`, input);
  await expect(gru.post(`${R}/pulls`, input)).rejects.toThrow('A pull request already exists');
  expect((await gru.get(`${R}/pulls/2`)).mergeable).toBeNull();
  expect(await gru.get(`${R}/pulls/2`)).toMatchObject({ mergeable: true, mergeable_state: 'draft', additions: 1 });
  expect(await gru.list(`${R}/pulls?head=acme:minion/fix&state=all`)).toHaveLength(1);

  await eventually(rollup).toBe('FAILURE');
  const checks = await gru.list(`${R}/commits/minion/fix/check-runs`);
  expect(checks.map((check) => check.conclusion)).toEqual(['failure', 'cancelled']);
  expect(await gru.list(`${R}/commits/${red}/check-suites`)).toContainEqual(
    expect.objectContaining({ status: 'queued' }),
  );
  expect((await gru.list(`${R}/check-runs/${checks[0].id}/annotations`))[0]).toMatchObject({
    path: 'app.txt',
    message: 'not fixed',
  });
  const [run] = await gru.list(`${R}/actions/runs?head_sha=${red}`);
  const [job] = await gru.list(`${R}/actions/runs/${run.id}/jobs`);
  expect(await gru.get(`${R}/actions/jobs/${job.id}/logs`)).toMatch(/Z ##\[error\]not fixed\n.*exit code 3/);
  expect(await gru.get(`${R}/commits/${red}/status`)).toMatchObject({ state: 'pending', total_count: 0 });

  const review = await maintainer.post(`${R}/pulls/2/reviews`, {
    comments: [{ path: 'app.txt', line: 1, body: 'Not this' }],
  });
  expect(await gru.list(`${R}/pulls/2/comments`)).toEqual([]);
  await maintainer.post(`${R}/pulls/2/reviews/${review.id}/events`, { event: 'REQUEST_CHANGES' });
  const [comment] = await gru.list(`${R}/pulls/2/comments`);
  const green = await push('fixed\n');
  await gru.post(`${R}/pulls/2/comments/${comment.id}/replies`, { body: 'Done' });
  await gru.post(`${R}/issues/2/comments`, { body: 'Pushed' });
  await eventually(rollup).toBe('SUCCESS');
  const [thread] = (await read()).pr.reviewThreads.nodes;
  expect(thread).toMatchObject({
    isOutdated: true,
    line: null,
    comments: { nodes: [{ databaseId: comment.id }, { viewerDidAuthor: true }] },
  });
  await gru.graphql(
    'mutation($t: ID!, $p: ID!) { resolveReviewThread(input: {threadId: $t}) { thread { id } } markPullRequestReadyForReview(input: {pullRequestId: $p}) { clientMutationId } }',
    { t: thread.id, p: pull.node_id },
  );
  await expect(gru.post(`${R}/pulls/2/reviews`, { event: 'APPROVE' })).rejects.toThrow('your own pull request');
  await maintainer.put(`${R}/pulls/2/reviews/${review.id}/dismissals`, { message: 'Fixed' });
  expect((await gru.list(`${R}/pulls/2/reviews`)).map((each) => each.state)).toEqual(['DISMISSED', 'COMMENTED']);
  expect((await read()).pr).toMatchObject({
    mergeStateStatus: 'CLEAN',
    reviewThreads: { nodes: [{ isResolved: true }] },
  });
  expect(await gru.list(`${R}/pulls/2/commits`)).toHaveLength(2);
  expect(await gru.list(`${R}/pulls/2/files`)).toMatchObject([{ filename: 'app.txt', changes: 2 }]);
  expect(await gru.list(`${R}/pulls/comments`)).toMatchObject([{ line: null }, { in_reply_to_id: comment.id }]);

  await expect(gru.put(`${R}/pulls/2/merge`, { sha: red })).rejects.toMatchObject({ status: 409 });
  const { sha } = await gru.put(`${R}/pulls/2/merge`, { sha: green, merge_method: 'squash' });
  expect(await read()).toMatchObject({
    issue: { state: 'CLOSED' },
    pr: { state: 'MERGED', mergeCommit: { oid: sha } },
    defaultBranchRef: { target: { oid: sha } },
  });
  expect(await gru.list(`${R}/branches`)).toMatchObject([{ name: 'main' }]);
  expect(await git('ls-remote', 'origin', 'refs/pull/2/head')).toContain(green);
  expect((await gru.list(`${R}/issues/2/events`)).map((each) => each.event)).toContain('merged');
  await eventually(() => github.ci.runs(REPO).at(-1)).toMatchObject({ sha, branch: 'main', conclusion: 'success' });
});

test('issues, labels and comments page, filter and keep their history', async () => {
  const { github, gru, maintainer, stranger } = await setUp();
  github.seedIssues(
    REPO,
    Array.from({ length: 7 }, (_, index) => ({ labels: index % 2 ? ['a', 'B'] : ['a'] })),
  );
  expect((await gru.raw('GET', `${R}/issues`)).headers.get('link')).toMatch(/\/repositories\/\d+\/issues/);
  expect((await gru.list(`${R}/issues?labels=a,b&direction=asc`)).map((issue) => issue.number)).toEqual([2, 4, 6]);
  expect(await gru.list(`${R}/issues?since=2999-01-01T00:00:00Z`)).toEqual([]);
  await expect(gru.post(`${R}/labels`, { name: 'b' })).rejects.toThrow('already_exists');
  await expect(gru.delete(`${R}/issues/2/labels/b`)).rejects.toMatchObject({ status: 404 });
  expect(await gru.delete(`${R}/issues/2/labels/B`)).toMatchObject([{ name: 'a' }]);
  expect(await gru.patch(`${R}/labels/a`, { color: 'ff0000' })).toMatchObject({ color: 'ff0000' });
  await expect(stranger.post(`${R}/issues/2/labels`, { labels: ['x'] })).rejects.toMatchObject({ status: 403 });
  await maintainer.patch(`${R}/issues/2`, { title: 'New', body: 'Edited' });
  expect((await gru.list(`${R}/issues/2/events`)).at(-1)).toMatchObject({
    actor: { login: 'maintainer' },
    rename: { to: 'New' },
  });
  expect((await gru.get(`${R}/issues/events`))[0].issue.number).toBe(2);

  await expect(gru.post(`${R}/issues/1/comments`, { body: 'x'.repeat(65_537) })).rejects.toMatchObject({ status: 422 });
  const { id } = await gru.post(`${R}/issues/1/comments`, { body: 'One' });
  await gru.patch(`${R}/issues/comments/${id}`, { body: 'Two' });
  await stranger.post(`${R}/issues/comments/${id}/reactions`, { content: 'eyes' });
  expect(await gru.list(`${R}/issues/comments`)).toMatchObject([{ body: 'Two', reactions: { eyes: 1 } }]);
  await gru.delete(`${R}/issues/comments/${id}`);

  const [first, second] = [await gru.get(`${R}/issues/1`), await gru.get(`${R}/issues/2`)];
  await gru.post(`${R}/issues/2/dependencies/blocked_by`, { issue_id: first.id });
  await gru.post(`${R}/issues/1/sub_issues`, { sub_issue_id: second.id });
  expect(await gru.list(`${R}/issues/1/dependencies/blocking`)).toMatchObject([{ number: 2 }]);
  expect(await gru.get(`${R}/issues/2/parent`)).toMatchObject({ number: 1, comments: 0 });
  await maintainer.graphql('mutation($id: ID!) { deleteIssue(input: {issueId: $id}) { clientMutationId } }', {
    id: first.node_id,
  });
  await expect(gru.get(`${R}/issues/1`)).rejects.toMatchObject({ status: 410 });
});

test('repositories, refs and contents come from git', async () => {
  const { github, gru, maintainer, stranger } = await setUp({ files: { 'docs/a b.md': 'héllo\n' } });
  expect(await gru.get('/user')).toMatchObject({ login: 'gru-bot' });
  expect(await gru.get('/repos/ACME/Shop')).toMatchObject({
    permissions: { push: true, admin: false },
    allow_squash_merge: true,
  });
  expect(await stranger.get(R)).not.toHaveProperty('allow_squash_merge');
  expect(await gru.get(`${R}/collaborators/stranger/permission`)).toMatchObject({ permission: 'read' });
  for (const path of ['/user/repos', '/orgs/acme/repos', '/users/acme/repos'])
    expect(await gru.list(path)).toHaveLength(1);
  expect(Buffer.from((await gru.get(`${R}/contents/docs/a b.md`)).content, 'base64').toString()).toBe('héllo\n');
  expect(await gru.get(`${R}/contents`)).toMatchObject([{ name: 'docs', type: 'dir' }]);
  expect(await gru.list(`${R}/actions/workflows`)).toEqual([]);

  const main = (await gru.get(`${R}/branches/main`)).commit;
  const claim = await gru.post(`${R}/git/commits`, {
    message: 'claim',
    tree: main.commit.tree.sha,
    parents: [main.sha],
  });
  await gru.post(`${R}/git/refs`, { ref: 'refs/gru/1', sha: claim.sha });
  await expect(gru.post(`${R}/git/refs`, { ref: 'refs/gru/1', sha: main.sha })).rejects.toThrow('already exists');
  await expect(gru.patch(`${R}/git/refs/gru%2F1`, { sha: main.sha })).rejects.toThrow('not a fast forward');
  expect(await gru.get(`${R}/compare/main...${claim.sha}`)).toMatchObject({ status: 'ahead', ahead_by: 1, files: [] });
  const id = (await gru.get(R)).node_id;
  const swap = () =>
    gru.graphql(
      'mutation($id: ID!, $u: [RefUpdate!]!) { updateRefs(input: {repositoryId: $id, refUpdates: $u}) { clientMutationId } }',
      { id, u: [{ name: 'refs/gru/1', beforeOid: claim.sha, afterOid: main.sha, force: true }] },
    );
  await swap();
  await expect(swap()).rejects.toThrow('Expected refs/gru/1');
  expect(await gru.get(`${R}/git/matching-refs/gru/`)).toMatchObject([{ object: { sha: main.sha } }]);
  await gru.delete(`${R}/git/refs/gru/1`);
  await expect(gru.get(`${R}/git/ref/gru/1`)).rejects.toMatchObject({ status: 404 });
  await gru.put(`${R}/contents/new.txt`, { message: 'Add', content: 'aGk=' });
  expect((await gru.get(`${R}/commits/main`)).files).toMatchObject([{ filename: 'new.txt', status: 'added' }]);

  await maintainer.patch(R, { name: 'store' });
  await gru.post(`${R}/issues`, { title: 'After the rename' });
  expect(await gru.get(`${R}/issues/1`)).toMatchObject({ html_url: 'https://github.test/acme/store/issues/1' });
  expect(github.requests.slice(-4).map((request) => request.status)).toEqual([307, 201, 301, 200]);
  await github.createRepo('acme/void', { empty: true });
  await expect(gru.get('/repos/acme/void/commits')).rejects.toMatchObject({ status: 409 });
});

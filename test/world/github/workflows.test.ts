import { expect, it } from 'vitest';
import { eventually, R, REPO, setUp } from './fixture.ts';

it('starts a workflow only on the events that it names', async () => {
  const { github, maintainer, openPull } = await setUp({}, { checksDelayMs: 0 });
  const on = ['labeled', 'unlabeled', 'edited', 'ready_for_review'].map((type) => `pull_request.${type}`);
  const jobs = [{ name: 'has-label', run: 'test -n "$PR_LABELS"' }];
  github.ci.addWorkflow(REPO, { name: 'Labels', on: [...on, 'pull_request_review'], jobs });
  const { number, node_id } = await openPull('work', { a: '' }, { draft: true });
  await maintainer.post(`${R}/issues/${number}/labels`, { labels: ['bug'] });
  await maintainer.patch(`${R}/pulls/${number}`, { title: 'Another title' });
  await maintainer.delete(`${R}/issues/${number}/labels/bug`);
  await maintainer.graphql(
    `mutation { markPullRequestReadyForReview(input: {pullRequestId: "${node_id}"}) { clientMutationId } }`,
  );
  await maintainer.post(`${R}/pulls/${number}/reviews`, { event: 'APPROVE' });
  await eventually(() => github.ci.runs(REPO, 'Labels').map((run) => `${run.event} ${run.conclusion}`)).toEqual([
    'pull_request success',
    'pull_request success',
    'pull_request failure',
    'pull_request failure',
    'pull_request_review failure',
  ]);
  expect((await maintainer.get(`${R}/actions/workflows`)).workflows).toMatchObject([{ name: 'Labels' }]);
});

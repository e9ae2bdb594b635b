import { expect, test } from 'vitest';
import { R, REPO, ruleset, setUp } from './fixture.ts';

const OWNERS = `# The last match wins.
*.js @maintainer @stranger # who can only read
/api/ @acme/backend
docs/* @ann
**/logs @ann
/api/free.js
/own @gru-bot
`;

async function withOwners() {
  const files = { '.github/CODEOWNERS': OWNERS, CODEOWNERS: '* @bob\n' };
  const world = await setUp({ files }, { mergeableUnknownReads: 0 });
  const { github, gru } = world;
  for (const login of ['ann', 'bob']) github.addUser({ login, permission: 'write' });
  github.addTeam({ name: 'acme/backend', members: ['bob'] });
  return {
    ...world,
    async asked(number: number) {
      const { users, teams } = await gru.get(`${R}/pulls/${number}/requested_reviewers`);
      return [...users, ...teams].map((each) => each.login ?? each.slug);
    },
    async standing(number: number) {
      const query = `{ repository(owner: "acme", name: "shop") { pullRequest(number: ${number}) { mergeStateStatus reviewDecision } } }`;
      return Object.values((await gru.graphql(query)).repository.pullRequest);
    },
    approve: (login: string) => github.as(login).post(`${R}/pulls/1/reviews`, { event: 'APPROVE' }),
  };
}

test("the base's CODEOWNERS says who is asked for a review", async () => {
  const { openPull, asked } = await withOwners();
  const cases = {
    'src/a.js': ['maintainer'],
    'api/v1/a.js': ['backend'],
    'src/api/a.txt': [],
    'api/free.js': [],
    'docs/a.md': ['ann'],
    'docs/deep/a.md': [],
    'a/b/logs/c': ['ann'],
    own: [],
    '.github/CODEOWNERS': [],
  };
  for (const [index, [path, owners]] of Object.entries(cases).entries()) {
    const { number } = await openPull(`case-${index}`, { [path]: '* @ann\n' });
    expect(await asked(number), path).toEqual(owners);
  }
});

test('owners are asked once a pull request is ready, and a ruleset waits for one of each file', async () => {
  const { github, gru, maintainer, openPull, asked, standing, approve } = await withOwners();
  const parameters = {
    required_approving_review_count: 0,
    require_code_owner_review: true,
    dismiss_stale_reviews_on_push: false,
    require_last_push_approval: false,
    required_review_thread_resolution: false,
  };
  await maintainer.post(`${R}/rulesets`, ruleset('~DEFAULT_BRANCH', [{ type: 'pull_request', parameters }]));
  const { node_id: id } = await openPull('work', { 'api/a': '' }, { draft: true });
  expect(await asked(1)).toEqual([]);
  const { markPullRequestReadyForReview: ready } = await gru.graphql(
    'mutation($id: ID!) { markPullRequestReadyForReview(input: {pullRequestId: $id}) { pullRequest { reviewRequests(first: 9) { nodes { asCodeOwner requestedReviewer { ... on Team { combinedSlug } } } } } } }',
    { id },
  );
  expect(ready.pullRequest.reviewRequests.nodes).toEqual([
    { asCodeOwner: true, requestedReviewer: { combinedSlug: 'acme/backend' } },
  ]);
  await approve('bob');
  await github.commit(REPO, 'work', { 'docs/a': '' });
  expect([await asked(1), await standing(1)]).toEqual([['ann'], ['BLOCKED', 'REVIEW_REQUIRED']]);
  await expect(gru.put(`${R}/pulls/1/merge`)).rejects.toThrow('Waiting on code owner review from ann.');
  await approve('ann');
  expect(await standing(1)).toEqual(['CLEAN', 'APPROVED']);
  await gru.put(`${R}/pulls/1/merge`);

  await openPull('own', { own: '' });
  expect(await standing(2)).toEqual(['BLOCKED', 'REVIEW_REQUIRED']);
  github.switches.soleOwnerBlocksOwnPull = false;
  expect(await standing(2)).toEqual(['CLEAN', null]);
});

test("under classic protection, another writer's approval does not stand for an owner's", async () => {
  const { gru, maintainer, openPull, standing, approve } = await withOwners();
  await maintainer.put(`${R}/branches/main/protection`, {
    required_status_checks: null,
    required_pull_request_reviews: { required_approving_review_count: 1, require_code_owner_reviews: true },
    enforce_admins: false,
    restrictions: null,
  });
  await openPull('work', { 'a.js': '' });
  await approve('ann');
  expect(await standing(1)).toEqual(['BLOCKED', 'REVIEW_REQUIRED']);
  await approve('maintainer');
  await gru.put(`${R}/pulls/1/merge`);
});

test('reviews can be requested from collaborators and teams, but not from the author', async () => {
  const { gru, openPull, asked } = await withOwners();
  await openPull('work', { a: '' });
  const request = (body: object) => gru.post(`${R}/pulls/1/requested_reviewers`, body);
  await expect(request({ reviewers: ['gru-bot'] })).rejects.toThrow(/422.*pull request author/);
  for (const body of [{ reviewers: ['ann', 'stranger'] }, { reviewers: ['ghost'] }, { team_reviewers: ['ghosts'] }])
    await expect(request(body)).rejects.toThrow(/422.*only be requested from collaborators/);
  expect(await asked(1)).toEqual([]);
  await request({ reviewers: ['ann'], team_reviewers: ['backend'] });
  expect(await asked(1)).toEqual(['ann', 'backend']);
});

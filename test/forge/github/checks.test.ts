import { describe, expect, it } from 'vitest';
import { readBaseChecks, readChecks, rerunOnce } from '../../../src/forge/github/ci/checks.ts';
import { readFailures } from '../../../src/forge/github/ci/failures.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';
import { commitBefore } from '../../../src/forge/github/pulls/reverts.ts';
import { readSnapshot } from '../../../src/forge/github/pulls/snapshot.ts';
import { eventually, R, REPO, setUp } from '../../world/github/fixture.ts';
import type { GitHubStandIn } from '../../world/github/index.ts';

function apiOf({ host, web, api, gitUrl, tokens }: GitHubStandIn, token = tokens.gru) {
  const urls = { host, webUrl: web, apiUrl: api, graphqlUrl: api.replace(/v3$/, 'graphql'), gitUrl };
  const env = { GRU_GITHUB_TOKEN: token, GH_ENTERPRISE_TOKEN: token };
  return createGitHub({ env }).at(urls, { host, owner: 'acme', name: 'shop' });
}
const narrowToken = (github: GitHubStandIn) => github.addUser({ login: 'gru-bot', noChecksPermission: true });
const states = async (api: ReturnType<typeof apiOf>, sha: string) =>
  (await readChecks(api, sha)).map(({ name, state }) => `${name} ${state}`).sort();

const NOISY = `test -e broken || exit 0
echo 'the first line'
seq 2000 | sed 's/^/ok: handles error /'
echo 'wanted 900, got 1000'
echo '::error file=total.sh,line=3::wrong total'
seq 2000 | sed 's/^/cleaning up /'
exit 1
`;

describe.each([true, false])('with the unconfirmed behaviours set to %s', (on) => {
  const switches = {
    emptySuites: on,
    supersededRuns: on,
    hideUnapprovedRuns: on,
    jobIdIsCheckId: on,
    refuseRerunWhileRunning: on,
  };

  it('reads the latest run of each check and status, from every page, for one commit', async () => {
    const { github, maintainer } = await setUp({ files: { 'ci.sh': 'true\n' } }, switches);
    const old = await github.commit(REPO, 'work', { a: '1' });
    const sha = await github.commit(REPO, 'work', { a: '2' });
    await maintainer.post(`${R}/statuses/${old}`, { context: 'old', state: 'failure' });
    for (const state of ['failure', 'success'])
      for (const context of ['s1', 's2', 's3']) await maintainer.post(`${R}/statuses/${sha}`, { context, state });
    await maintainer.post(`${R}/statuses/${sha}`, { context: 's4', state: 'error' });
    for (const [name, conclusion] of [
      ['c1', 'failure'],
      ['c1', 'success'],
      ['c2', 'neutral'],
      ['c3', 'timed_out'],
      ['c4', 'cancelled'],
    ]) {
      await maintainer.post(`${R}/check-runs`, {
        name,
        head_sha: sha,
        conclusion,
        output: { title: 'T', summary: 'S' },
      });
    }
    const api = apiOf(github);
    await eventually(() => states(api, sha)).toEqual([
      'c1 passed',
      'c2 skipped',
      'c3 failed',
      'c4 interrupted',
      'ci passed',
      's1 passed',
      's2 passed',
      's3 passed',
      's4 failed',
    ]);
  });

  it('sees a run that awaits approval, finds the cause in a long log, and re-runs once, with either token', async () => {
    const { github } = await setUp({ files: { 'ci.sh': NOISY } }, switches);
    const [full, narrow] = [apiOf(github), apiOf(github, narrowToken(github))];
    github.ci.requireApproval();
    const sha = await github.commit(REPO, 'work', { broken: '' });
    for (const api of [full, narrow])
      await eventually(() => states(api, sha)).toEqual([expect.stringMatching(/ held$/)]);
    github.ci.approve();
    for (const api of [full, narrow]) {
      await eventually(() => states(api, sha)).toEqual(['ci failed']);
      const [failure] = await readFailures(api, sha, 4000);
      expect(failure?.log).toMatch(/the first line.*wanted 900, got 1000.*exit code 1/s);
      expect(failure?.log.length).toBeLessThan(5000);
    }
    github.switches.logsExpired = true;
    expect(await readFailures(full, sha, 4000)).toMatchObject([
      { log: '', annotations: expect.arrayContaining(['total.sh:3: wrong total']) },
    ]);
    const run = () => github.ci.runs(REPO).find((each) => each.sha === sha);
    for (const api of [full, narrow]) await rerunOnce(api, run()?.id as number, 1);
    expect(run()?.attempt).toBe(2);
  });
});

it('takes GitHub’s word for a red check that the token cannot see', async () => {
  const { github, maintainer, openPull } = await setUp({}, { mergeableUnknownReads: 0 });
  const issue = await maintainer.post(`${R}/issues`, { title: 'Do it' });
  const { number, head } = await openPull('work', { a: '' });
  await maintainer.post(`${R}/check-runs`, { name: 'scan', head_sha: head.sha, conclusion: 'failure' });
  const { pull } = await readSnapshot(apiOf(github, narrowToken(github)), { issue: issue.number, pr: number }, []);
  expect(pull).toMatchObject({ checks: [], mergeState: 'blocked' });
});

it('adds up classic protection and rulesets', async () => {
  const { github, maintainer, openPull } = await setUp();
  const issue = await maintainer.post(`${R}/issues`, { title: 'Do it' });
  const { number } = await openPull('work', { a: '' });
  await maintainer.put(`${R}/branches/main/protection`, {
    required_status_checks: { strict: false, contexts: ['build'] },
    required_pull_request_reviews: { required_approving_review_count: 2 },
    enforce_admins: false,
    restrictions: null,
  });
  const checks = { strict_required_status_checks_policy: false, required_status_checks: [{ context: 'lint' }] };
  await maintainer.post(`${R}/rulesets`, {
    name: 'main',
    enforcement: 'active',
    conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
    rules: [{ type: 'required_linear_history' }, { type: 'required_status_checks', parameters: checks }],
  });
  const { pull } = await readSnapshot(apiOf(github), { issue: issue.number, pr: number }, []);
  expect(pull?.rules).toMatchObject({ requiredChecks: ['build', 'lint'], approvals: 2, methods: ['squash', 'rebase'] });
});

it("takes no scheduled run on a base's head for a verdict on that commit", async () => {
  const { github } = await setUp();
  const sha = await github.commit(REPO, 'main', { 'ci.sh': '[ "$GITHUB_EVENT_NAME" = push ]\n' });
  github.ci.trigger(REPO, 'schedule');
  await eventually(() => states(apiOf(github), sha)).toEqual(['ci failed', 'ci passed']);
  expect(await readBaseChecks(apiOf(github), sha)).toMatchObject([{ state: 'passed' }]);
});

it.each(['merge', 'squash', 'rebase'])(
  'finds the base as it was before a %s, whatever became of the commits',
  async (method) => {
    const { github, maintainer, openPull } = await setUp({ files: { a: '0' } });
    await github.commit(REPO, 'main', { a: '1' });
    const before = await github.commit(REPO, 'main', { a: '2' });
    await github.commit(REPO, 'work', { b: '1' });
    await github.commit(REPO, 'work', {});
    const { number } = await openPull('work', { b: '2' });
    const { sha } = await maintainer.put(`${R}/pulls/${number}/merge`, { merge_method: method });
    expect(await commitBefore(apiOf(github), number, { sha, commits: 3 })).toBe(before);
  },
);

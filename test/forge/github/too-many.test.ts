import { expect, it } from 'vitest';
import { readFailures } from '../../../src/forge/github/ci/failures.ts';
import { createBlockerReader } from '../../../src/forge/github/issues/blockers.ts';
import { readIssue } from '../../../src/forge/github/issues/issues.ts';
import { readSnapshot } from '../../../src/forge/github/pulls/snapshot.ts';
import { R, REPO, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

it('reads 5,000 comments, refuses more rather than miss one, and still sees the pull request close', async () => {
  const { github, maintainer, openPull } = await setUp({ files: { a: 'a' } });
  const [issue = 0] = github.seedIssues(REPO, [{}]);
  const { number: pr } = await openPull('work', { a: 'b' });
  github.seedComments(REPO, issue, Array(2500).fill('Me too.'));
  github.seedComments(REPO, pr, Array(2500).fill('Me too.'));
  const look = () => readSnapshot(connect(github).api, { issue, pr }, []);
  expect((await look()).comments).toHaveLength(5000);

  await maintainer.post(`${R}/pulls/${pr}/reviews`, { event: 'REQUEST_CHANGES', body: 'No.' });
  await expect(look()).rejects.toMatchObject({
    kind: 'refused',
    message: expect.stringContaining('over 5000 comments'),
  });
  await maintainer.patch(`${R}/pulls/${pr}`, { state: 'closed' });
  expect((await look()).pull?.state).toBe('closed');
});

it('counts the blockers that it does not read as open', async () => {
  const { github, maintainer } = await setUp();
  const { api } = connect(github);
  const closed = github.seedIssues(REPO, Array(101).fill({}));
  for (const number of closed) await maintainer.patch(`${R}/issues/${number}`, { state: 'closed' });
  async function blockersOf(count: number) {
    const body = `Blocked by:\n${closed
      .slice(0, count)
      .map((number) => `- #${number}\n`)
      .join('')}`;
    const [number] = github.seedIssues(REPO, [{ body }]);
    return (await createBlockerReader(api)(await readIssue(api, number))).blockers;
  }
  expect(await blockersOf(100)).toEqual([]);
  expect(await blockersOf(101)).toEqual(['the blockers after the first 100 (which Gru cannot see)']);
});

it('marks the failures and annotations that a fixer is not given', async () => {
  const noisy = 'for n in $(seq 40); do echo "::error file=a,line=$n::wrong"; done; exit 1\n';
  const { github, maintainer } = await setUp({ files: { 'ci.sh': noisy } });
  const { api } = connect(github);
  const sha = await github.commit(REPO, 'work', { a: '' });
  await expect.poll(() => readFailures(api, sha, 1000), { timeout: 60_000 }).toHaveLength(1);
  const [{ annotations }] = await readFailures(api, sha, 1000);
  expect(annotations.slice(29)).toEqual(['a:30: wrong', '[11 more left out]']);

  for (let count = 0; count < 11; count++)
    await maintainer.post(`${R}/statuses/${sha}`, { state: 'failure', context: `job-${count}` });
  const failures = await readFailures(api, sha, 1000);
  expect(failures.map(({ log }) => log.startsWith('[Left out'))).toEqual([...Array(10).fill(false), true, true]);
});

import { expect, it } from 'vitest';
import { readSnapshot } from '../../src/github/snapshot.ts';
import { R, REPO, setUp } from '../world/github/fixture.ts';
import { connect } from './connect.ts';

it('reads 5,000 comments, refuses more rather than miss one, and still sees the pull request close', async () => {
  const { github, maintainer, openPull } = await setUp({ files: { a: 'a' } });
  const [issue = 0] = github.seedIssues(REPO, [{}]);
  const { number: pr } = await openPull('work', { a: 'b' });
  github.seedComments(REPO, issue, Array(2500).fill('Me too.'));
  github.seedComments(REPO, pr, Array(2500).fill('Me too.'));
  const look = () => readSnapshot(connect(github).api, { issue, pr }, []);
  expect((await look()).remarks).toHaveLength(5000);

  await maintainer.post(`${R}/pulls/${pr}/reviews`, { event: 'REQUEST_CHANGES', body: 'No.' });
  await expect(look()).rejects.toMatchObject({
    kind: 'refused',
    message: expect.stringContaining('over 5000 comments'),
  });
  await maintainer.patch(`${R}/pulls/${pr}`, { state: 'closed' });
  expect((await look()).pull?.state).toBe('closed');
});

import { expect, it, vi } from 'vitest';
import { whyUnapproved } from '../../../src/domain/issue/approval.ts';
import { listCandidates } from '../../../src/forge/common/candidates.ts';
import { fingerprint } from '../../../src/forge/common/issue-text.ts';
import { protectedAmong, readProtection } from '../../../src/forge/common/protected-paths.ts';
import { readApproval, readEdit } from '../../../src/forge/github/issues/edit-history.ts';
import { readComments } from '../../../src/forge/github/pulls/snapshot.ts';
import { R, REPO, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

/** GitHub's times are whole seconds. */
function nextSecond() {
  const now = Math.floor(Date.now() / 1000);
  return vi.waitUntil(() => Math.floor(Date.now() / 1000) > now, { timeout: 30_000 });
}

it('holds what no writer has approved, and spends no quota on it while nothing changes', async () => {
  const { github, maintainer, stranger } = await setUp({ files: { a: 'a' } }, { pageSize: 100 });
  const triager = github.as(github.addUser({ login: 'triager', permission: 'triage' }));
  const { api, forge } = connect(github);
  const label = (number: number, as = maintainer) => as.post(`${R}/issues/${number}/labels`, { labels: ['Queue'] });
  const held = async () => (await listCandidates(forge, 'queue')).candidates.map((each) => each.held);
  for (let number = 1; number <= 5; number++) {
    await stranger.post(`${R}/issues`, { title: 'Title', body: 'Body' });
    await label(number, number === 2 ? triager : maintainer);
  }
  await stranger.patch(`${R}/issues/3`, { body: 'Blocked by: #1' });
  await stranger.patch(`${R}/issues/4`, { title: 'Another' });
  await maintainer.patch(`${R}/issues/4`, { body: 'A writer’s body vouches for no title' });
  await maintainer.patch(`${R}/issues/5`, { title: 'Better', body: 'Better' });

  const edited = expect.stringMatching(/^Edited by stranger after .* put it on again$/);
  expect(await held()).toEqual([
    undefined,
    expect.stringMatching(/by triager, who has no write access/),
    edited,
    edited,
    undefined,
  ]);
  expect(github.requests.filter(({ path }) => path === '/graphql')).toMatchObject([{ cost: 1 }]);
  const before = github.requests.length;
  await held();
  expect(github.requests.slice(before).filter(({ cost }) => cost > 0)).toEqual([]);

  await nextSecond();
  for (const number of [2, 3, 4]) {
    await maintainer.delete(`${R}/issues/${number}/labels/Queue`);
    await label(number);
  }
  expect(await held()).toEqual([undefined, undefined, 'Waiting for #1 to close', undefined, undefined]);
  expect(await readApproval(api, 2, 'queue')).toMatchObject({ labeller: 'maintainer' });

  const approved = fingerprint({ title: 'Title', body: 'Body' });
  const edits = await Promise.all([1, 3, 4, 5].map((number) => readEdit(api, number, approved)));
  expect(edits.map((edit) => edit && (edit.stranger ?? 'a writer'))).toEqual([
    undefined,
    'stranger',
    'stranger',
    'a writer',
  ]);
});

it('takes no label as approval if its author cannot write, as with a template, or is unknown', () => {
  const untouched = { title: undefined, body: undefined };
  expect(whyUnapproved({ ...untouched, label: { by: 'stranger', byWriter: false, at: 0 } }, 'x')).toMatch(
    /no write access/,
  );
  expect(whyUnapproved({ ...untouched, label: undefined }, 'x')).toMatch(/does not show who/);
});

it('drops the words of a trusted comment that a non-writer has edited', async () => {
  const { github, maintainer, gru } = await setUp();
  const app = github.as(github.addUser({ login: 'helper', type: 'Bot', permission: 'write' }));
  await maintainer.post(`${R}/issues`, { title: 'Title' });
  for (const editor of [maintainer, gru, app]) {
    const { id } = await maintainer.post(`${R}/issues/1/comments`, { body: 'Before' });
    await editor.patch(`${R}/issues/comments/${id}`, { body: 'After' });
  }
  const comments = await readComments(connect(github).api, { issue: 1 }, ['helper']);
  expect(comments.map(({ body }) => body)).toEqual(['After', 'After', '']);
});

it('finds a rename out of a protected path, and trusts no list that may be cut off', async () => {
  const { github } = await setUp({ files: { '.gru/rules.md': 'Some rules.\n' } });
  const { forge } = connect(github);
  const baseHead = await github.commit(REPO, 'main', { a: 'a' });
  const protection = async (branch: string, files: Record<string, string | null>) =>
    readProtection(forge, { baseHead, head: await github.commit(REPO, branch, files) }, []);
  expect(await protection('plain', { b: 'b' })).toEqual([]);
  expect(await protection('rename', { '.gru/rules.md': null, 'rules.md': 'Some rules.\n' })).toEqual(['.gru/rules.md']);
  const many = Object.fromEntries(Array.from({ length: 301 }, (_, index) => [`f${index}`, `${index}`]));
  expect(await protection('many', many)).toBe('unreadable');
});

it('knows the protected paths', () => {
  const guarded = [
    ...[
      '.github/workflows/ci.yml',
      '.github/workflows/a\nb.yml',
      '.github/actions/a/action.yml',
      '.github',
      '.GitHub/CODEOWNERS',
    ],
    ...[
      '.gitlab-ci.yml',
      '.circleci/config.yml',
      'ci/Jenkinsfile',
      'appveyor.yml',
      '.gru/a.md',
      'WORKFLOW.md',
      '.githooks/pre-commit',
    ],
    ...['.claude/settings.json', 'app/.codex/config.toml', 'db/migrations/1.sql', 'a/b/key.pem', 'deploy/.env'],
  ];
  const free = [
    'src/a.ts',
    '.github/ISSUE_TEMPLATE/bug.md',
    'docs/WORKFLOW.md',
    'docs/deploy/a.md',
    '.grunt/a',
    'db/seed.sql',
  ];
  expect(protectedAmong([...guarded, ...free], ['db/migrations/**', '*.pem', '/deploy/'])).toEqual(guarded);
});

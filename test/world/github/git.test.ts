import { readFile, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { R, REPO, setUp } from './fixture.ts';

const MB = 2 ** 20;

test('a public repository can be read without a token, and a private one cannot', async () => {
  const { github, maintainer, cloneFrom } = await setUp();
  const url = `${github.gitUrl}/${REPO}.git`;
  const { git } = await cloneFrom(url);
  const inner = await github.commit(REPO, 'work', { a: '1' });
  await github.commit(REPO, 'work', { a: '2' });
  await git('fetch', 'origin', inner);
  expect(await git('show', 'FETCH_HEAD:a')).toBe('1');
  await expect(git('push', 'origin', 'HEAD:refs/heads/mine')).rejects.toThrow('could not read Username');

  const status = async (at: string, headers = {}) =>
    (await fetch(`${at}/info/refs?service=git-upload-pack`, { headers })).status;
  expect(await status(url, { authorization: `Basic ${btoa('x:wrong')}` })).toBe(401);
  expect(await status(`${github.gitUrl}/acme/missing.git`)).toBe(401);
  await maintainer.patch(R, { private: true });
  expect(await status(url)).toBe(401);
});

test('a repository can start with a history, tags, binary files and a submodule', async () => {
  const [bytes, submodule] = [Buffer.from([0, 0xff, 0xfe]), 'a'.repeat(40)];
  const { gru, clone } = await setUp({
    history: [
      { message: 'One\n\n    indented\n\nend', files: { bytes }, tag: 'v1' },
      { message: 'Two', files: { lib: { submodule } } },
    ],
  });
  const { cwd, git } = await clone();
  expect(await readFile(join(cwd, 'bytes'))).toEqual(bytes);
  expect(await git('ls-tree', 'HEAD', 'lib')).toBe(`160000 commit ${submodule}\tlib`);
  expect(await git('describe')).toMatch(/^v1-1-g/);
  await git('tag', 'v2');
  await git('push', '--tags');
  expect((await gru.get(`${R}/git/matching-refs/tags`)).map(({ object }) => object.type)).toEqual(['tag', 'commit']);
  expect(await gru.get(`${R}/commits/v1`)).toMatchObject({
    sha: await git('rev-parse', 'HEAD~'),
    commit: { message: 'One\n\n    indented\n\nend', author: { name: 'maintainer' } },
  });
});

test('a file over 100 MB is refused in any pushed commit, and one over 50 MB draws a warning', async () => {
  const { clone } = await setUp();
  const { cwd, git, run } = await clone();
  async function commit(size: number) {
    await writeFile(join(cwd, 'big file'), '');
    await truncate(join(cwd, 'big file'), size);
    await git('add', '.');
    await git('commit', '-m', `${size} bytes`);
  }
  await commit(100 * MB + 1);
  await commit(1);
  await expect(git('push')).rejects.toThrow(
    /File big file is 100.00 MB; this exceeds GitHub's file size limit of 100.00 MB\s+remote: error: GH001: Large files/,
  );
  await git('reset', '--hard', 'origin/main');
  await commit(51 * MB);
  expect((await run('push')).stderr).toContain('warning: File big file is 51.00 MB; this is larger than');
});

test("a squash commit is worded by the repository's settings", async () => {
  const { github, gru, maintainer } = await setUp({
    squashMergeCommitTitle: 'COMMIT_OR_PR_TITLE',
    webCommitSignoffRequired: true,
  });
  expect(await gru.get(R)).toMatchObject({
    squash_merge_commit_title: 'COMMIT_OR_PR_TITLE',
    squash_merge_commit_message: 'COMMIT_MESSAGES',
    web_commit_signoff_required: true,
  });
  async function squash(head: string, ...messages: string[]) {
    for (const message of messages) await github.commit(REPO, head, { [head]: message }, { message });
    const { number } = await gru.post(`${R}/pulls`, { title: 'Title', body: 'Body', head, base: 'main' });
    const { sha } = await gru.put(`${R}/pulls/${number}/merge`, { merge_method: 'squash' });
    return (await gru.get(`${R}/git/commits/${sha}`)).message;
  }
  expect(await squash('a', 'Only\n\nWhy')).toBe('Only (#1)\n\nWhy');
  expect(await squash('b', 'One', 'Two')).toBe('Title (#2)\n\n* One\n\n* Two');
  await maintainer.patch(R, { squash_merge_commit_title: 'PR_TITLE', squash_merge_commit_message: 'PR_BODY' });
  expect(await squash('c', 'Only')).toBe('Title (#3)\n\nBody');
  await maintainer.patch(R, { squash_merge_commit_title: 'PR_TITLE', squash_merge_commit_message: 'BLANK' });
  expect(await squash('d', 'Only')).toBe('Title (#4)');
});

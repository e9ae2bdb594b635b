import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { toolsPath } from '../../tools/path.ts';
import { oidOf } from './core/lfs.ts';
import type { RepoOptions } from './core/repos.ts';
import { R, REPO, setUp } from './fixture.ts';

const FILTER = ['filter.lfs.process=git-lfs filter-process', 'filter.lfs.required=true'];
const IMAGE = Buffer.from([0x89, 0x50, 0, 0xff]);

async function withImage(options: RepoOptions = {}) {
  const world = await setUp(options);
  const { github } = world;
  await github.commit(REPO, 'main', {
    '.gitattributes': '*.png filter=lfs -text\n',
    'logo.png': github.addLfsObject(REPO, IMAGE),
  });
  const PATH = await toolsPath();
  return {
    ...world,
    async clone(url: string) {
      const { cwd, git } = await world.cloneFrom(url, FILTER, PATH);
      await git('lfs', 'install', '--local');
      async function add(path: string, content: string) {
        await writeFile(join(cwd, path), content);
        await git('add', path);
        await git('commit', '-m', `Add ${path}`);
      }
      return { git, add, read: (path: string) => readFile(join(cwd, path)) };
    },
    batch: (operation: string, content: Buffer, token?: string) =>
      fetch(`${github.gitUrl}/${REPO}.git/info/lfs/objects/batch`, {
        method: 'POST',
        headers: token ? { authorization: `Basic ${btoa(`x:${token}`)}` } : {},
        body: JSON.stringify({ operation, objects: [{ oid: oidOf(content), size: content.length }] }),
      }),
  };
}

test('git-lfs downloads and uploads the objects of a private repository', async () => {
  const { github, clone, batch } = await withImage({ private: true });
  const { git, add, read } = await clone(github.cloneUrl(REPO, 'gru'));
  expect(await read('logo.png')).toEqual(IMAGE);
  await add('new.png', 'new');
  await git('-c', 'lfs.locksverify=true', 'push');
  expect([...github.lfsObjects(REPO).values()]).toEqual([IMAGE, Buffer.from('new')]);
  expect(await git('lfs', 'locks')).toBe('');

  const anonymous = await batch('download', IMAGE);
  expect([anonymous.status, anonymous.headers.get('lfs-authenticate')]).toEqual([401, 'Basic realm="GitHub"']);
  expect((await batch('download', IMAGE, github.addUser({ login: 'nobody', permission: 'none' }))).status).toBe(404);
});

test('anyone reads the objects of a public repository, writers add to them, and forks share them', async () => {
  const { github, stranger, clone, batch } = await withImage();
  expect(await (await clone(`${github.gitUrl}/${REPO}.git`)).read('logo.png')).toEqual(IMAGE);
  expect((await batch('upload', IMAGE)).status).toBe(401);
  expect((await batch('upload', IMAGE, github.tokens.stranger)).status).toBe(403);

  await stranger.post(`${R}/forks`);
  const fork = await clone(github.cloneUrl('stranger/shop', 'stranger'));
  await fork.add('theirs.png', 'theirs');
  await fork.git('push');
  await github.createRepo('acme/other');
  expect([REPO, 'acme/other'].map((name) => github.lfsObjects(name).size)).toEqual([2, 0]);
});

test('a pointer without its object breaks clones, unless the push is refused', async () => {
  const { github, clone } = await withImage();
  const { git, add } = await clone(github.cloneUrl(REPO));
  await add('lost.png', 'lost');
  github.switches.refuseUnknownLfsObjects = true;
  await expect(git('push', '--no-verify')).rejects.toThrow(
    new RegExp(`GH008: .* 1 unknown Git LFS object:\\s+remote:\\s+${oidOf(Buffer.from('lost'))}`),
  );
  github.switches.refuseUnknownLfsObjects = false;
  await git('push', '--no-verify');
  await expect(clone(github.cloneUrl(REPO))).rejects.toThrow('Object does not exist on the server');
});

test('the storage host checks content, grants and their age, and takes no token', async () => {
  const { github, batch } = await withImage();
  const content = Buffer.from('right');
  const actions = async (operation: string) =>
    (await (await batch(operation, content, github.tokens.gru)).json()).objects[0].actions;
  const { upload, verify } = await actions('upload');
  expect(new URL(upload.href).origin).not.toBe(github.gitUrl);
  const put = async (body: string, headers = upload.header) =>
    (await fetch(upload.href, { method: 'PUT', headers, body })).status;
  const verified = async () => (await fetch(verify.href, { method: 'POST', headers: verify.header })).status;
  expect([await put('wrong'), await put('right', verify.header), await verified()]).toEqual([400, 403, 404]);
  expect([await put('right'), await verified(), await actions('upload')]).toEqual([200, 200, undefined]);

  const { download } = await actions('download');
  await fetch(download.href, { headers: { authorization: `Basic ${btoa(`x:${github.tokens.gru}`)}` } });
  expect(github.violations.splice(0)).toEqual(['A token was sent to the host that stores LFS objects.']);
  github.switches.lfsLinkSeconds = 0;
  expect((await fetch((await actions('download')).download.href)).status).toBe(403);
});

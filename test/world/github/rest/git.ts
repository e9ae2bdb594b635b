import { posix } from 'node:path';
import { need } from '../core/access.ts';
import { found, Refusal } from '../core/errors.ts';
import { emailOf, ZERO } from '../core/git.ts';
import { allowedUpdate, moveRefs } from '../core/refs.ts';
import { resolveRef, tipOf } from '../core/repos.ts';
import { guardCommit, guardRef } from '../core/workflow-permission.ts';
import { created, noContent, Reply } from '../http/reply.ts';
import { nodeId } from '../world.ts';
import { type Call, commitAt, page, type Routes } from './call.ts';
import { apiUrl, commitJson, fileJson, gitCommitJson, webUrl } from './render-repos.ts';

export const gitRoutes: Routes = {
  'GET ~/commits': async (c) =>
    page(c, (await c.repo.git.log(await commitAt(c, c.query.get('sha') ?? 'HEAD', 404))).toReversed(), (commit) =>
      commitJson(c.w, c.repo, commit),
    ),
  'GET ~/commits/{ref}': async (c) => {
    const commit = await c.repo.git.commit(await commitAt(c));
    if (/[.]sha\b/.test(c.accept)) return new Reply(200, Buffer.from(commit.sha), { 'content-type': 'text/plain' });
    return { ...commitJson(c.w, c.repo, commit), files: await files(c, commit.parents[0], commit.sha) };
  },
  'GET ~/compare/{basehead}': async (c) => {
    const { w, repo } = c;
    const names = (c.params.basehead ?? '').split('...').map((name) => name.replace(/^.*:/, ''));
    const [base, head] = [await commitAt(c, names[0], 404), await commitAt(c, found(names[1]), 404)];
    const common = found(
      (await repo.git.mergeBase(base, head)) || undefined,
      `No common ancestor between ${names.join(' and ')}.`,
    );
    const [ahead, behind] = await Promise.all([repo.git.log(`${base}..${head}`), repo.git.log(`${head}..${base}`)]);
    const html = `${webUrl(w, repo)}/compare/${base}...${head}`;
    return {
      url: `${apiUrl(w, repo)}/compare/${base}...${head}`,
      html_url: html,
      permalink_url: html,
      diff_url: `${html}.diff`,
      patch_url: `${html}.patch`,
      base_commit: commitJson(w, repo, await repo.git.commit(base)),
      merge_base_commit: commitJson(w, repo, await repo.git.commit(common)),
      status: base === head ? 'identical' : common === base ? 'ahead' : common === head ? 'behind' : 'diverged',
      ahead_by: ahead.length,
      behind_by: behind.length,
      total_commits: ahead.length,
      commits: ahead.map((commit) => commitJson(w, repo, commit)),
      files: (await files(c, common, head)).slice(0, 300),
    };
  },
  'GET ~/contents/{path}': async (c) => {
    found(c.repo.refs.size > 0, 'This repository is empty.');
    const sha = await commitAt(c, c.query.get('ref') ?? 'HEAD', 404);
    const tree = await c.repo.git.tree(sha);
    const path = c.params.path?.replace(/\/$/, '') || '.';
    const entry = path === '.' ? undefined : found(tree.find((each) => each.path === path));
    if (entry?.type !== 'blob')
      return tree.filter((each) => posix.dirname(each.path) === path).map((each) => entryJson(c, each));
    const bytes = await c.repo.git.blob(entry.sha);
    if (c.accept.includes('raw')) return new Reply(200, bytes, { 'content-type': 'text/plain; charset=utf-8' });
    return {
      ...entryJson(c, entry),
      encoding: 'base64',
      content: bytes.toString('base64').replace(/.{1,60}/g, '$&\n'),
    };
  },
  'PUT ~/contents/{path}': async (c) => {
    const { path = '' } = c.params;
    const branch = c.body.branch ?? c.repo.defaultBranch;
    const parent = found(tipOf(c.repo, branch), `Branch ${branch} not found`);
    const old = (await c.repo.git.tree(parent)).find((entry) => entry.path === path);
    if (old && old.sha !== c.body.sha)
      throw c.body.sha
        ? new Refusal(409, `${path} does not match ${c.body.sha}`)
        : new Refusal(422, 'Invalid request.\n\n"sha" wasn\'t supplied.');
    const [sha = ''] = await c.repo.git.write(c.user, [
      { parent, files: { [path]: Buffer.from(c.body.content, 'base64') }, message: c.body.message },
    ]);
    await move(c, `refs/heads/${branch}`, sha);
    const content = entryJson(c, found((await c.repo.git.tree(sha)).find((entry) => entry.path === path)));
    return new Reply(old ? 200 : 201, { content, commit: gitCommitJson(c.w, c.repo, await c.repo.git.commit(sha)) });
  },

  'GET ~/git/ref/{ref}': async (c) => {
    if (c.repo.refs.size === 0) throw new Refusal(409, 'Git Repository is empty.');
    const ref = `refs/${c.params.ref}`;
    return refJson(c, ref, found(ref.startsWith('refs/pull/') ? await resolveRef(c.repo, ref) : c.repo.refs.get(ref)));
  },
  'GET ~/git/matching-refs/{ref}': (c) =>
    Promise.all(
      [...c.repo.refs]
        .filter(([ref]) => ref.startsWith(`refs/${c.params.ref}`))
        .sort()
        .map(([ref, sha]) => refJson(c, ref, sha)),
    ),
  'POST ~/git/refs': async (c) => {
    if (c.repo.refs.has(c.body.ref)) throw new Refusal(422, 'Reference already exists');
    return created(await move(c, c.body.ref, c.body.sha));
  },
  'PATCH ~/git/refs/{ref}': (c) => move(c, existingRef(c), c.body.sha),
  'DELETE ~/git/refs/{ref}': (c) => move(c, existingRef(c), ZERO).then(noContent),
  'GET ~/git/commits/{commit_sha}': async (c) =>
    gitCommitJson(c.w, c.repo, await c.repo.git.commit(await commitAt(c, c.params.commit_sha, 404))),
  'POST ~/git/commits': async (c) => {
    need(c.repo, c.user, 'write', 404);
    const { tree, parents = [], message, author = { name: c.user.login, email: emailOf(c.user) } } = c.body;
    if (![tree, ...parents].every((sha) => /^[0-9a-f]{40}$/.test(sha)))
      throw new Refusal(422, 'The tree and parents parameters must be exactly 40 characters and contain only [0-9a-f]');
    const sha = await c.repo.git.commitTree(tree, parents, message, author).catch(() => {
      throw new Refusal(422, 'Tree or parent SHA does not exist');
    });
    await guardCommit(c.w, c.repo, c.token, sha, parents);
    return created(gitCommitJson(c.w, c.repo, await c.repo.git.commit(sha)));
  },
  'POST ~/git/trees': async (c) => {
    need(c.repo, c.user, 'write', 404);
    if (c.repo.refs.size === 0) throw new Refusal(409, 'Git Repository is empty.');
    const entries: { path: string; content?: string }[] = c.body.tree;
    if (entries.length === 0) throw new Refusal(422, 'Invalid tree info');
    if (c.body.base_tree || entries.some(({ content }) => content === undefined))
      throw new Error('The stand-in makes a tree only from entries with `content`, and without `base_tree`.');
    const contents = Object.fromEntries(entries.map(({ path, content = '' }) => [path, content]));
    const [commit = ''] = await c.repo.git.write(c.user, [{ files: contents, message: 'Hold a new tree' }]);
    await guardCommit(c.w, c.repo, c.token, commit, []);
    const sha = (await c.repo.git.commit(commit)).tree;
    const tree = (await c.repo.git.tree(sha))
      .filter(({ path }) => !path.includes('/'))
      .map((entry) => ({ ...entry, mode: entry.type === 'tree' ? '040000' : '100644' }));
    return created({ sha, url: `${apiUrl(c.w, c.repo)}/git/trees/${sha}`, tree, truncated: false });
  },
};

const files = async (c: Call, from: string | undefined, to: string) =>
  (await c.repo.git.diff(from, to)).map((file) => fileJson(c.w, c.repo, to, file));

function existingRef(c: Call): string {
  if (!c.repo.refs.has(`refs/${c.params.ref}`)) throw new Refusal(422, 'Reference does not exist');
  return `refs/${c.params.ref}`;
}

async function move(c: Call, ref: string, sha: string) {
  const update = await allowedUpdate(c.repo, c.token, ref, sha, c.body.force);
  await guardRef(c.w, c.repo, c.token, update);
  await moveRefs(c.w, c.repo, c.user, [update]);
  return refJson(c, ref, sha);
}

async function refJson(c: Call, ref: string, sha: string) {
  const isAnnotated = ref.startsWith('refs/tags/') && sha !== ZERO && (await resolveRef(c.repo, ref)) !== sha;
  const type = isAnnotated ? 'tag' : 'commit';
  const base = `${apiUrl(c.w, c.repo)}/git`;
  return {
    ref,
    node_id: nodeId('REF', `${c.repo.id}:${ref}`),
    url: `${base}/${encodeURI(ref)}`,
    object: { type, sha, url: `${base}/${type}s/${sha}` },
  };
}

function entryJson(c: Call, { path, type, sha, size }: { path: string; type?: string; sha: string; size: number }) {
  const links = {
    self: `${apiUrl(c.w, c.repo)}/contents/${encodeURI(path)}`,
    git: `${apiUrl(c.w, c.repo)}/git/blobs/${sha}`,
    html: `${webUrl(c.w, c.repo)}/blob/HEAD/${encodeURI(path)}`,
  };
  return {
    type: type === 'blob' ? 'file' : 'dir',
    name: posix.basename(path),
    path,
    sha,
    size,
    url: links.self,
    git_url: links.git,
    html_url: links.html,
    download_url: type === 'blob' ? links.html.replace('/blob/', '/raw/') : null,
    _links: links,
  };
}

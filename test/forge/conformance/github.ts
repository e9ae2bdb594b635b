import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { numberOf } from '../../../src/forge/common/subject.ts';
import { send } from '../../../src/forge/github/http/transport.ts';
import type { RepoApi } from '../../../src/forge/github/index.ts';
import type { Forge } from '../../../src/forge/types.ts';
import { createGit } from '../../../src/git/index.ts';
import type { Driver, Person, WrittenComment } from './driver.ts';
import type { Clauses } from './scratch.ts';

export interface GitHubDriver extends Driver {
  api: RepoApi;
}

const refs = z.array(z.object({ ref: z.string() }));
const created = z.object({ number: z.number() }).transform(({ number }) => String(number));
const written = z
  .object({ id: z.number(), created_at: z.string() })
  .transform(({ id, created_at }): WrittenComment => ({ id: String(id), position: id, at: Date.parse(created_at) }));

/** What Gru relies on in GitHub alone. */
export const GITHUB_CLAUSES: Clauses<GitHubDriver> = {
  async 'a conditional read that finds no change costs no quota'({ api, issue, soon }) {
    const url = `${api.host.apiUrl}${api.root}/issues/${await issue()}`;
    const token = { value: await api.token(), source: 'the contract', identity: 'contract' };
    const read = (etag?: string) => send({ ...api, token, observe() {} }, { method: 'GET', url, etag });
    await soon(async () => {
      const first = await read();
      const second = await read(String(first.headers.etag));
      assert.deepEqual([second.status, second.headers['x-ratelimit-used']], [304, first.headers['x-ratelimit-used']]);
    });
  },
};

/** The person whose token `api` uses. */
export async function personOf(api: RepoApi): Promise<Person> {
  const post = <T>(path: string, body: object, schema: z.ZodType<T>) =>
    api.write('POST', api.root + path, body, schema);
  const patch = async (path: string, body: object) =>
    void (await api.write('PATCH', api.root + path, body, z.unknown()));
  const remove = async (path: string) => void (await api.write('DELETE', api.root + path, undefined, z.unknown()));
  return {
    login: await api.self(),
    openIssue: (title, body) => post('/issues', { title, body }, created),
    editIssue: (key, text) => patch(`/issues/${key}`, text),
    label: async (on, name) => void (await post(`/issues/${numberOf(on)}/labels`, { labels: [name] }, z.unknown())),
    comment: (on, body) => post(`/issues/${numberOf(on)}/comments`, { body }, written),
    editComment: (id, body) => patch(`/issues/comments/${id}`, { body }),
    deleteComment: (id) => remove(`/issues/comments/${id}`),
    async hideComment(id) {
      const { node_id } = await api.get(`${api.root}/issues/comments/${id}`, z.object({ node_id: z.string() }));
      const mutation =
        'mutation($id: ID!) { minimizeComment(input: {subjectId: $id, classifier: OUTDATED}) { clientMutationId } }';
      await api.graphql(mutation, { id: node_id }, z.object({ minimizeComment: z.object({}) }));
    },
    thumbsUp: async (id) => void (await post(`/issues/comments/${id}/reactions`, { content: '+1' }, z.unknown())),
    unlabel: (on, name) => remove(`/issues/${numberOf(on)}/labels/${encodeURIComponent(name)}`),
    assign: (key, assignees) => patch(`/issues/${key}`, { assignees }),
    openPull: async (head, base, body) => Number(await post('/pulls', { title: head, head, base, body }, created)),
    approve: async (pr, head) =>
      void (await post(`/pulls/${pr}/reviews`, { event: 'APPROVE', commit_id: head }, z.unknown())),
    startThread: (pr, { head, path }, body) =>
      post(`/pulls/${pr}/comments`, { body, commit_id: head, path, line: 1 }, written),
  };
}

/** Drives GitHub or its stand-in with Gru's own token. `forge` and `api` are for the same repository. */
export async function openGitHubDriver(forge: Forge, api: RepoApi, env: NodeJS.ProcessEnv): Promise<GitHubDriver> {
  const run = `gru-contract-${Date.now().toString(36)}`;
  const base = `${run}/base`;
  const write = (method: 'POST' | 'DELETE', path: string, body?: object) =>
    api.write(method, api.root + path, body, z.unknown());
  const writer = await personOf(api);
  const { defaultBranch } = await forge.repository.get();
  const sha = (await forge.repository.branch(defaultBranch))?.head;
  await write('POST', '/git/refs', { ref: `refs/heads/${base}`, sha });

  const dir = await mkdtemp(join(tmpdir(), 'gru-contract-'));
  const git = createGit({ env });
  const remote = forge.repository.gitRemote();

  return {
    ...{ forge, api, run, base, writer, maxLag: 60_000 },

    async push(branch, path, text, { emptyCommitFirst = false } = {}) {
      const workspace = {
        mirror: join(dir, 'mirror.git'),
        checkout: join(dir, branch, 'checkout'),
        branch,
        base,
        remote,
      };
      await git.prepare(workspace);
      if (emptyCommitFirst) await git.emptyCommit(workspace, 'Start');
      await git.beginRun(workspace);
      await writeFile(join(workspace.checkout, path), `${text}\n`);
      await git.endRun(workspace);
      const ending = { agent: 'contract', subject: `Write ${text}`, mayOnlyEdit: true, leftovers: 'ask' } as const;
      const { head } = await git.concludeRun(workspace, ending);
      await git.push(workspace);
      return head;
    },

    async setStatus(commit, context, state) {
      await write('POST', `/statuses/${commit}`, { context, state: state === 'passed' ? 'success' : 'failure' });
    },

    async close() {
      await rm(dir, { recursive: true, force: true });
      for (const prefix of [`heads/${run}`, `gru/alive/${run}`, `gru/chores/${run}`, `gru/merged/${run}`]) {
        const route = 'GET /repos/{owner}/{repo}/git/matching-refs/{ref}';
        // A ref that cannot be deleted must not change the result of the run.
        for (const { ref } of await api.request(route, { ref: prefix }, refs).catch(() => []))
          await write('DELETE', `/git/${ref}`).catch(() => {});
      }
    },
  };
}

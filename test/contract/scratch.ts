import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { fullName } from '../../src/domain/core/repo.ts';
import { labPost } from '../../src/domain/posts/marker.ts';
import type { RepoApi } from '../../src/forge/github/index.ts';
import { fileIssueOnce } from '../../src/forge/github/issues/filing.ts';
import { openPullOnce } from '../../src/forge/github/pulls/pulls.ts';
import { readBranch, readRepository } from '../../src/forge/github/repo/repository.ts';
import { createGit } from '../../src/git/index.ts';

export type Scratch = Awaited<ReturnType<typeof openScratch>>;

/** Makes what the clauses need in a repository, and takes it away again. Pull requests go into a base of the run's own. */
export async function openScratch(api: RepoApi, env: NodeJS.ProcessEnv) {
  const dir = await mkdtemp(join(tmpdir(), 'gru-contract-'));
  const run = `gru-contract-${Date.now().toString(36)}`;
  const base = `${run}/base`;
  const git = createGit({ env });
  const remote = { url: `${api.host.gitUrl}/${fullName(api.repo)}.git`, token: api.token, ...api.network };
  const undos: (() => Promise<unknown>)[] = [];
  let count = 0;

  const write = (method: 'POST' | 'PATCH' | 'PUT' | 'DELETE', path: string, body?: object) =>
    api.write(method, api.root + path, body, z.any());
  const post = () => labPost(`${run}/${++count}`, "Made by Gru's contract suite.");
  const deleteLater = (ref: string) => undos.push(() => write('DELETE', `/git/refs/${ref}`));

  const { defaultBranch } = await readRepository(api);
  await write('POST', '/git/refs', { ref: `refs/heads/${base}`, sha: (await readBranch(api, defaultBranch))?.head });
  deleteLater(`heads/${base}`);

  async function issue(description = post()) {
    const { number } = await fileIssueOnce(api, run, description);
    undos.push(() => write('PATCH', `/issues/${number}`, { state: 'closed' }));
    return number;
  }

  async function pull({ draft = false, startsEmpty = false } = {}) {
    const branch = `${run}/${++count}`;
    const path = `${run}-${count}.txt`;
    const workspace = { mirror: join(dir, 'mirror.git'), checkout: join(dir, `${count}`), branch, base, remote };
    async function push(text: string) {
      await git.beginRun(workspace);
      await writeFile(join(workspace.checkout, path), `${text}\n`);
      const ending = { agent: 'contract', subject: `Write ${text}`, mayOnlyEdit: true, leftovers: 'ask' } as const;
      const { head } = await git.concludeRun(workspace, ending);
      await git.push(workspace);
      return head;
    }
    await git.prepare(workspace);
    if (startsEmpty) await git.emptyCommit(workspace, 'Start');
    const head = await push('one');
    deleteLater(`heads/${branch}`);
    const wanted = { branch, base, draft, title: () => run, description: post() };
    const handle = await openPullOnce(api, wanted);
    undos.push(() => write('PATCH', `/pulls/${handle.number}`, { state: 'closed' }));
    return { handle, wanted, head, path, push, subject: { issue: handle.number, pr: handle.number } };
  }

  return {
    ...{ api, run, base, write, post, issue, pull, deleteLater },
    async close() {
      // What a clause has merged or deleted cannot be undone again.
      for (const undo of undos.reverse()) await undo().catch(() => {});
      await rm(dir, { recursive: true, force: true });
    },
  };
}

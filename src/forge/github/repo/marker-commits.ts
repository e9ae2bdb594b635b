import { z } from 'zod';
import type { RepoApi } from '../index.ts';

// The commits behind Gru's own refs carry their facts in the message. They do not use a tree of the repository, because
// GitHub refuses a commit or ref that brings in workflow files unless the token has the Workflows permission.

const object = z.object({ sha: z.string() });
const commit = z.object({ message: z.string(), tree: object });

const HOUR = 3_600_000;
/** GitHub's API cannot make an empty tree. */
const ONLY_FILE = {
  path: 'README.md',
  mode: '100644',
  type: 'blob',
  content: 'Gru made this commit for its own records. See the commit message.\n',
} as const;

export function readCommit(api: RepoApi, sha: string): Promise<z.infer<typeof commit>> {
  return api.remember(`commit ${sha}`, 24 * HOUR, () =>
    api.request('GET /repos/{owner}/{repo}/git/commits/{commit_sha}', { commit_sha: sha }, commit),
  );
}

/**
 * A commit with a parent keeps the parent's tree. A claim of release 0.2.1 has the repository's files, and removing its
 * workflow files would need the permission too.
 */
export async function createMarkerCommit(api: RepoApi, message: string, parent?: string): Promise<string> {
  const tree = parent ? (await readCommit(api, parent)).tree : await markerTree(api);
  const fields = { message, tree: tree.sha, parents: parent ? [parent] : [] };
  return (await api.request('POST /repos/{owner}/{repo}/git/commits', fields, object)).sha;
}

function markerTree(api: RepoApi): Promise<z.infer<typeof object>> {
  return api.remember('marker tree', HOUR, () =>
    api.request('POST /repos/{owner}/{repo}/git/trees', { tree: [ONLY_FILE] }, object),
  );
}

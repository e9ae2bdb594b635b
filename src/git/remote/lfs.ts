import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { constants, copyFile, lstat, mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { exists } from '../../os/files.ts';
import { readBaseFacts } from '../base-facts.ts';
import type { FetchedTips, GitContext } from '../context.ts';
import { complaintOf } from '../process/run.ts';
import { readConfigBlob } from '../read.ts';
import type { Remote } from '../types.ts';
import { isPlainPath } from '../worktree/guarded-files.ts';
import { remoteAt } from './addresses.ts';
import { remoteError } from './errors.ts';
import { withProgress } from './progress.ts';

// Objects are downloaded into the mirror, where git-lfs finds them through the Minion's `objects/info/alternates`.

const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(?:ext-.+\n)*oid sha256:([0-9a-f]{64})\nsize \d+/;
const NO_LFS =
  'This repository uses Git LFS, and git-lfs is not installed on the Lab. Its LFS files are only pointers in the worktree.';

export function oidOfPointer(content: Buffer): string | undefined {
  return POINTER.exec(content.toString('latin1'))?.[1];
}

/** Downloads the LFS objects of the base and the branch. Returns warnings for what is missing. Failures are cached. */
export async function fetchLfsObjects(
  context: GitContext,
  tips: Pick<FetchedTips, 'base' | 'remote'>,
): Promise<string[]> {
  const { ws, transfer } = context;
  if (!(await readBaseFacts(context, tips.base)).usesLfs) return [];
  if (!context.hasLfs) return [NO_LFS];
  const fetch = (sha: string, from: Remote): Promise<string[]> =>
    context.cached(`LFS objects of ${sha}`, async () => {
      const { endpoint, config } = await findEndpoint(context, tips.base, from);
      if (!endpoint) return ['The LFS server that .lfsconfig names needs a login that Gru does not have.'];
      const outcome = await withProgress(ws, 'LFS objects', join(ws.mirror, 'lfs'), () =>
        transfer.lfs(endpoint, ['fetch', 'origin', sha], { config }),
      );
      const cause = complaintOf(outcome).replace(/\b([0-9a-f]{8})[0-9a-f]{32,56}\b/g, '$1');
      return outcome.code === 0 ? [] : [`Some LFS files are only pointers in the worktree: ${cause}.`];
    });
  const missing = await fetch(tips.base, ws.remote);
  // If the base's objects failed, skip the branch's, to avoid waiting again for a server that is down.
  return missing.length > 0 || !tips.remote ? missing : fetch(tips.remote, ws.fork?.remote ?? ws.remote);
}

/** Copies the object from the Minion's store to the mirror's if needed. Returns whether the mirror now has it. */
export async function storeLfsObject({ ws, gitDir }: GitContext, oid: string): Promise<boolean> {
  const path = join('lfs', 'objects', oid.slice(0, 2), oid.slice(2, 4), oid);
  const stored = join(ws.mirror, path);
  if (await exists(stored)) return true;
  const stats = (await isPlainPath(gitDir, path)) ? await lstat(join(gitDir, path)).catch(() => undefined) : undefined;
  if (!stats?.isFile()) return false;
  const draft = `${stored}.${randomUUID()}.tmp`;
  await mkdir(dirname(stored), { recursive: true });
  try {
    await copyFile(join(gitDir, path), draft, constants.COPYFILE_FICLONE);
    // Verify the hash, because other Minions use the mirror's store without checking it.
    const hash = createHash('sha256');
    for await (const chunk of createReadStream(draft)) hash.update(chunk);
    if (hash.digest('hex') !== oid) return false;
    await rename(draft, stored);
    return true;
  } finally {
    await rm(draft, { force: true });
  }
}

/** Uploads objects from the mirror's store. */
export async function pushLfsObjects(context: GitContext, base: string, target: Remote, oids: string[]): Promise<void> {
  if (oids.length === 0) return;
  const { endpoint } = await findEndpoint(context, base, target);
  if (!endpoint) {
    const cause = 'The LFS server that .lfsconfig names needs a login that Gru does not have';
    throw new GruError('refused', `${cause}. Push the branch from the worktree yourself, then resume.`);
  }
  for (let start = 0; start < oids.length; start += 500) {
    const outcome = await context.transfer.lfs(endpoint, [
      'push',
      '--object-id',
      'origin',
      ...oids.slice(start, start + 500),
    ]);
    if (outcome.code !== 0) throw remoteError(`upload LFS objects to ${endpoint.url}`, outcome);
  }
}

/** Uses only the base's `.lfsconfig`, because the branch's copy could send the token anywhere. */
async function findEndpoint(
  context: GitContext,
  base: string,
  remote: Remote,
): Promise<{ endpoint: Remote | undefined; config: [string, string][] }> {
  const { hasLfsConfig } = await readBaseFacts(context, base);
  const named = hasLfsConfig ? await readConfigBlob(context.mirror, base, '.lfsconfig') : new Map<string, string>();
  const address = named.get('lfs.url') ?? named.get('remote.origin.lfsurl');
  const config = [...named].filter(([key]) => /^lfs\.fetch(?:in|ex)clude$/.test(key));
  if (!address) return { endpoint: { ...remote, url: `${remote.url}/info/lfs` }, config };
  const endpoint = remoteAt(address, context.ws.remote);
  // An SSH address names the repository and not its LFS endpoint, so add the standard suffix.
  const suffix = /^https?:/.test(address) ? '' : '/info/lfs';
  return { endpoint: endpoint && { ...endpoint, url: endpoint.url + suffix }, config };
}

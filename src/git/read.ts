import { posix } from 'node:path';
import type { GitContext } from './context.ts';
import type { Repository } from './process/repository.ts';
import { checkSha, resolveRef } from './refs.ts';
import type { DiffOptions, Progress } from './types.ts';

/**
 * These functions do not read the worktree, so they work while an agent runs. The base is read in the mirror, which
 * agents cannot write.
 */

const DIFF = ['diff', '--no-color', '--no-ext-diff', '--no-textconv'];
const CUT = '\n[The diff is cut here. Run git diff for the rest.]\n';

export async function readProgress({ repo, refs }: GitContext): Promise<Progress> {
  const flags = ['-z', '--topo-order', '--reverse', '--boundary', '--format=%m %H %T %P\t%s'];
  const rows = (await repo.list(['log', ...flags, `${refs.base}..${refs.branch}`, '--'])).map((row) => {
    const [ids = '', ...subject] = row.split('\t');
    const [mark, sha = '', files, ...parents] = ids.split(' ');
    return { boundary: mark === '-', sha, files, subject: subject.join('\t'), isMerge: parents.length > 1 };
  });
  const own = rows.filter(({ boundary }) => !boundary);
  const tip = own.at(-1);
  if (!tip) return { head: await repo.run(['rev-parse', refs.branch]), commits: [], changesSomething: false };
  // If there is one boundary commit, it is the merge base, so compare trees without running `git diff`.
  const [start, another] = rows.filter(({ boundary }) => boundary);
  const unchanged = another
    ? await repo.ask([...DIFF, '--quiet', `${refs.base}...${tip.sha}`, '--'])
    : start?.files === tip.files;
  return {
    head: tip.sha,
    commits: own.map(({ sha, subject, isMerge }) => ({ sha, subject, ...(isMerge && { isMerge }) })),
    changesSomething: !unchanged,
  };
}

export async function readDiff(context: GitContext, { maxBytes, head }: DiffOptions): Promise<string> {
  const flags = ['--stat=160', '--stat-count=200', '--patch', '--find-renames', '--src-prefix=a/', '--dst-prefix=b/'];
  const bytes = await readBytes(context.repo, [...DIFF, ...flags, range(context, head), '--'], maxBytes);
  // Measured after decoding, which makes invalid bytes longer.
  const text = Buffer.from(bytes.toString());
  if (text.length <= maxBytes) return text.toString();
  const kept = text.subarray(0, Math.max(0, maxBytes - CUT.length));
  return kept.subarray(0, kept.lastIndexOf('\n') + 1).toString() + CUT;
}

/** A renamed file counts under both names. */
export function readChangedPaths(context: GitContext, head: string | undefined): Promise<string[]> {
  return context.repo.list([...DIFF, '--name-only', '-z', '--no-renames', range(context, head), '--']);
}

/**
 * The base as Gru last fetched it. It is read in the mirror, because the agent can move the ref in its own repository.
 */
export function readBase({ ws, mirror, refs }: GitContext): Promise<string> {
  return resolveRef(mirror, ws.mirror, refs.base);
}

/** Follows symbolic links that stay inside the repository. Throws if the base was never fetched. */
export async function readBaseFiles(context: GitContext, paths: string[]): Promise<(Buffer | undefined)[]> {
  const base = await readBase(context);
  // A path outside the repository is replaced by the root, which is not a file and so reads as missing.
  const names = [base, ...paths.map((path) => `${base}:${insideRepository(path) ?? ''}`)];
  return context.cached(`files ${JSON.stringify(names)}`, async () => {
    const [commit, ...files] = await readObjects(context.mirror, names);
    // Throw if the mirror has lost the commit, so that its files are not cached as missing.
    if (!commit?.kind) await context.mirror.run(['cat-file', '-t', base]);
    return files.map(({ kind, content }) => (kind === 'blob' ? content : undefined));
  });
}

/** `kind` is undefined for a name that does not resolve to an object. */
export async function readObjects(
  repository: Repository,
  names: string[],
): Promise<{ kind: string | undefined; content: Buffer }[]> {
  if (names.length === 0) return [];
  const input = `${names.join('\n')}\n`;
  const bytes = await readBytes(repository, ['cat-file', '--batch', '--follow-symlinks'], Infinity, input);
  let start = 0;
  return names.map(() => {
    const end = bytes.indexOf('\n', start) + 1;
    const [, kind, size] = /^(?:[0-9a-f]+ )?([a-z]+) (\d+)\n$/.exec(bytes.toString('utf8', start, end)) ?? [];
    start = kind ? end + Number(size) + 1 : end;
    return { kind, content: bytes.subarray(end, start - 1) };
  });
}

/** The entries of a file in git's config format, such as `.gitmodules`. None if the commit has no such file. */
export async function readConfigBlob(
  repository: Repository,
  commit: string,
  path: string,
): Promise<Map<string, string>> {
  const { stdout } = await repository.attempt([
    'config',
    '--no-includes',
    '--blob',
    `${commit}:${path}`,
    '--list',
    '-z',
  ]);
  return new Map([...stdout.matchAll(/([^\0\n]+)\n([^\0]*)\0/g)].map(([, key = '', value = '']) => [key, value]));
}

/** The commit that each submodule is pinned to, by path. */
export async function readGitlinks(repository: Repository, commit: string): Promise<Map<string, string>> {
  const rows = await repository.list(['ls-tree', '-r', '-d', '-z', commit]);
  const links = rows.map((row) => /^160000 commit (\w+)\t(.+)$/s.exec(row)).filter((match) => match !== null);
  return new Map(links.map(([, sha = '', path = '']) => [path, sha]));
}

export async function listBaseFiles({ mirror, refs }: GitContext, dir: string): Promise<string[]> {
  const name = insideRepository(dir);
  if (name === undefined) return [];
  const rows = await mirror.list([
    '--literal-pathspecs',
    'ls-tree',
    '-r',
    '-z',
    refs.base,
    '--',
    name ? `${name}/` : '.',
  ]);
  return rows.filter((row) => /^\d+ blob /.test(row)).map((row) => row.slice(row.indexOf('\t') + 1));
}

function range({ refs }: GitContext, head: string | undefined): string {
  return `${refs.base}...${head ? checkSha(head) : refs.branch}`;
}

/** The normalized path from the root: empty for the root itself, and undefined for a path outside the repository. */
function insideRepository(path: string): string | undefined {
  const name = posix.normalize(path).replace(/^\/+|\/+$/g, '');
  if (/^\.\.(\/|$)|[\n\0]/.test(name)) return undefined;
  return name === '.' ? '' : name;
}

/** Stops git once it has written more than `limit`. */
export async function readBytes(
  repository: Repository,
  args: string[],
  limit: number,
  input?: string,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  await repository.run(args, {
    input,
    consume(chunk) {
      chunks.push(chunk);
      size += chunk.length;
      return size <= limit;
    },
  });
  return Buffer.concat(chunks);
}

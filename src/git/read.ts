import { posix } from 'node:path';
import type { Context } from './context.ts';
import { checkSha } from './refs.ts';
import type { Repository } from './repository.ts';
import type { DiffOptions, Progress } from './types.ts';

/** These read the mirror alone, so they work while an agent runs and after its worktree is gone. */

const DIFF = ['diff', '--no-color', '--no-ext-diff', '--no-textconv'];
const CUT = '\n[The diff is cut here. Run git diff for the rest.]\n';

export async function readProgress({ mirror, refs }: Context): Promise<Progress> {
  const flags = ['-z', '--topo-order', '--reverse', '--boundary', '--format=%m %H %T %s'];
  const rows = (await mirror.list(['log', ...flags, `${refs.base}..${refs.branch}`, '--'])).map((row) => {
    const [mark, sha = '', files, ...subject] = row.split(' ');
    return { boundary: mark === '-', sha, files, subject: subject.join(' ') };
  });
  const own = rows.filter(({ boundary }) => !boundary);
  const tip = own.at(-1);
  if (!tip) return { head: await mirror.run(['rev-parse', refs.branch]), commits: [], changesSomething: false };
  // A single boundary commit is the merge base, which saves a process.
  const [start, another] = rows.filter(({ boundary }) => boundary);
  const unchanged = another
    ? await mirror.ask([...DIFF, '--quiet', `${refs.base}...${tip.sha}`, '--'])
    : start?.files === tip.files;
  return { head: tip.sha, commits: own.map(({ sha, subject }) => ({ sha, subject })), changesSomething: !unchanged };
}

export async function readDiff(context: Context, { maxBytes, head }: DiffOptions): Promise<string> {
  const flags = ['--stat=160', '--stat-count=200', '--patch', '--find-renames', '--src-prefix=a/', '--dst-prefix=b/'];
  const bytes = await readBytes(context.mirror, [...DIFF, ...flags, range(context, head), '--'], maxBytes);
  // Measured after decoding, which makes invalid bytes longer.
  const text = Buffer.from(bytes.toString());
  if (text.length <= maxBytes) return text.toString();
  const kept = text.subarray(0, Math.max(0, maxBytes - CUT.length));
  return kept.subarray(0, kept.lastIndexOf('\n') + 1).toString() + CUT;
}

/** A renamed file counts under both names. */
export function readChangedPaths(context: Context, head: string | undefined): Promise<string[]> {
  return context.mirror.list([...DIFF, '--name-only', '-z', '--no-renames', range(context, head), '--']);
}

/** Follows symbolic links that stay inside the repository. */
export async function readBaseFiles({ mirror, refs }: Context, paths: string[]): Promise<(Buffer | undefined)[]> {
  // The root is no file, and so stands in for a path that leads outside.
  const names = [refs.base, ...paths.map((path) => `${refs.base}:${insideRepository(path) ?? ''}`)];
  const bytes = await readBytes(
    mirror,
    ['cat-file', '--batch', '--follow-symlinks'],
    Infinity,
    `${names.join('\n')}\n`,
  );
  let start = 0;
  const [base, ...files] = names.map(() => {
    const end = bytes.indexOf('\n', start) + 1;
    const [, kind, size] = /^(?:[0-9a-f]+ )?([a-z]+) (\d+)\n$/.exec(bytes.toString('utf8', start, end)) ?? [];
    start = kind ? end + Number(size) + 1 : end;
    return { kind, content: bytes.subarray(end, start - 1) };
  });
  // A base that was never fetched must not pass for missing files.
  if (!base?.kind) await mirror.run(['rev-parse', '--verify', refs.base]);
  return files.map(({ kind, content }) => (kind === 'blob' ? content : undefined));
}

export async function listBaseFiles({ mirror, refs }: Context, dir: string): Promise<string[]> {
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

function range({ refs }: Context, head: string | undefined): string {
  return `${refs.base}...${head ? checkSha(head) : refs.branch}`;
}

/** The path from the root, which is itself empty. */
function insideRepository(path: string): string | undefined {
  const name = posix.normalize(path).replace(/^\/+|\/+$/g, '');
  if (/^\.\.(\/|$)|[\n\0]/.test(name)) return undefined;
  return name === '.' ? '' : name;
}

/** Stops git once it has written more than `limit`. */
async function readBytes(mirror: Repository, args: string[], limit: number, input?: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  await mirror.run(args, {
    input,
    consume(chunk) {
      chunks.push(chunk);
      size += chunk.length;
      return size <= limit;
    },
  });
  return Buffer.concat(chunks);
}

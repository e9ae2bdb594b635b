import { withSignOff } from '../../domain/conventions/commits.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { sanitizePlain } from '../../domain/text/sanitize.ts';
import { readCommitStyle } from '../base-facts.ts';
import type { GitContext } from '../context.ts';
import { mustSign } from './signing.ts';

/** The fields that identify a commit across a rebase: author email, author time and subject. */
export const IDENTITY = '%ae %at %s';
const AUTHORSHIP = {
  GIT_AUTHOR_NAME: '%an',
  GIT_AUTHOR_EMAIL: '%ae',
  GIT_AUTHOR_DATE: '%ad',
  GIT_COMMITTER_NAME: '%cn',
  GIT_COMMITTER_EMAIL: '%ce',
  GIT_COMMITTER_DATE: '%cd',
};
const FORMAT = [IDENTITY, '%H', '%T', '%P', ...Object.values(AUTHORSHIP), '%B'].join('%n');

export interface Rewritten {
  head: string;
  /** The commits that nobody has pushed in any form, each as `IDENTITY`. */
  own: string[];
}

/**
 * Prepares the unpushed commits for publishing: no message closes another issue or shows a token, and each commit is
 * signed off and signed if required. Trees do not change, so the worktree is not affected. `published` are
 * other branches' heads, whose commits stay as they are.
 */
export async function rewriteUnpushed(
  context: GitContext,
  head: string,
  base: string,
  lease: string | undefined,
  published: string[] = [],
): Promise<Rewritten> {
  const { ws, refs, repo, transfer } = context;
  const range = [head, ...[base, ...published, ...(lease ? [lease] : [])].map((sha) => `^${sha}`), '--'];
  const [rows, replaced, { signOffAs }, unsigned] = await Promise.all([
    repo.list(['log', '-z', '--reverse', '--topo-order', '--date=raw', `--format=${FORMAT}`, ...range]),
    // A person's commit has a new ID after a rebase. Find such commits so that their messages are not sanitized.
    lease ? repo.list(['log', '-z', `--format=${IDENTITY}`, `${head}..${lease}`, '--']) : ([] as string[]),
    readCommitStyle(context, base),
    findUnsigned(context, range),
  ]);
  const successors = new Map<string, string>();
  const own: string[] = [];

  for (const row of rows) {
    const [identity = '', sha = '', tree = '', parents = '', ...rest] = row.split('\n');
    const env = Object.fromEntries(Object.keys(AUTHORSHIP).map((name) => [name, rest.shift()]));
    const message = rest.join('\n');
    const isOwn = !replaced.includes(identity);
    const isByUser = `${env.GIT_AUTHOR_NAME} <${env.GIT_AUTHOR_EMAIL}>` === signOffAs;
    const sanitized = isOwn ? sanitizePlain(redact(message, []), ws.commits?.issue) : message;
    const input = withSignOff(sanitized, isByUser ? signOffAs : undefined);
    if (isOwn) own.push(`${identity.split(' ', 2).join(' ')} ${subjectOf(input)}`);
    const before = parents.split(' ').filter(Boolean);
    if (input === message && !unsigned?.has(sha) && !before.some((parent) => successors.has(parent))) continue;

    const args = [...before.flatMap((parent) => ['-p', successors.get(parent) ?? parent]), tree];
    successors.set(
      sha,
      await (unsigned ? transfer.signedCommit(args, input, env) : repo.run(['commit-tree', ...args], { input, env })),
    );
  }
  const rewritten = successors.get(head);
  if (rewritten) await repo.setRefs({ [refs.branch]: rewritten });
  return { head: rewritten ?? head, own };
}

/**
 * The unsigned commits, or undefined if signing is off. A signed commit is not signed again, so a retry pushes the same
 * commits.
 */
async function findUnsigned(context: GitContext, range: string[]): Promise<Set<string> | undefined> {
  if (!(await mustSign(context))) return undefined;
  const commits = await context.repo.list(['rev-list', '--header', ...range]);
  const headers = commits.map((commit) => commit.split('\n\n', 1)[0] ?? '');
  return new Set(headers.filter((header) => !/^gpgsig/m.test(header)).map((header) => header.split('\n', 1)[0] ?? ''));
}

/** The subject as git's `%s` format prints it. */
function subjectOf(message: string): string {
  return (message.trim().split(/\n\s*\n/, 1)[0] ?? '').replace(/\s*\n/g, ' ');
}

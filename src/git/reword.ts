import { defusePlain } from '../domain/defuse.ts';
import { redact } from '../domain/redact.ts';
import type { Context } from './context.ts';

const FIELDS = ['%H', '%T', '%P', '%an', '%ae', '%ad', '%cn', '%ce', '%cd', '%B'].join('%n');
/** What a rebase keeps of a commit. */
const IDENTITY = '%ae %at %s';

/**
 * Rewords the unpushed commits that would close another issue, mention someone or show a token, and gives the
 * branch's new head. Trees stay as they are, so the worktree stays clean.
 */
export async function reword({ ws, refs, mirror }: Context, head: string, lease: string | undefined): Promise<string> {
  const own = Number(/^minion\/issue-(\d+)-/.exec(ws.branch)?.[1]);
  const range = [head, `^${refs.base}`, ...(lease ? [`^${lease}`] : [])];
  const flags = ['-z', '--reverse', '--topo-order', '--date=raw', `--format=${IDENTITY}%n${FIELDS}`];
  const rows = await mirror.list(['log', ...flags, ...range, '--']);
  const replaced = new Map<string, string>();
  let published: string[] | undefined;

  /** A person's commit has a new ID after a rebase, and is still theirs to word. */
  async function wasPublished(identity: string): Promise<boolean> {
    published ??= lease ? await mirror.list(['log', '-z', `--format=${IDENTITY}`, `${head}..${lease}`, '--']) : [];
    return published.includes(identity);
  }

  for (const row of rows) {
    const [identity = '', sha = '', tree = '', parents = '', ...rest] = row.split('\n');
    const [
      GIT_AUTHOR_NAME,
      GIT_AUTHOR_EMAIL,
      GIT_AUTHOR_DATE,
      GIT_COMMITTER_NAME,
      GIT_COMMITTER_EMAIL,
      GIT_COMMITTER_DATE,
      ...lines
    ] = rest;
    const message = lines.join('\n');
    const inert = defusePlain(redact(message, []), own);
    const input = inert === message || (await wasPublished(identity)) ? message : inert;
    const before = parents.split(' ').filter(Boolean);
    if (input === message && !before.some((parent) => replaced.has(parent))) continue;

    const env = {
      GIT_AUTHOR_NAME,
      GIT_AUTHOR_EMAIL,
      GIT_AUTHOR_DATE,
      GIT_COMMITTER_NAME,
      GIT_COMMITTER_EMAIL,
      GIT_COMMITTER_DATE,
    };
    const signs = (await mirror.attempt(['config', '--bool', 'commit.gpgSign'])).stdout.trim() === 'true';
    const after = before.flatMap((parent) => ['-p', replaced.get(parent) ?? parent]);
    replaced.set(sha, await mirror.run(['commit-tree', ...(signs ? ['-S'] : []), ...after, tree], { input, env }));
  }
  const reworded = replaced.get(head);
  if (reworded) await mirror.setRefs({ [refs.branch]: reworded });
  return reworded ?? head;
}

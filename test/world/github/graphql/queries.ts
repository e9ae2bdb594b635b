import { sees } from '../core/access.ts';
import { isPull } from '../core/issues.ts';
import type { Issue, Repo } from '../model.ts';
import { allRepos } from '../world.ts';
import { type Args, type Context, type Node, notFound } from './context.ts';
import { actorNode, commentNode, issueNode, labelNode } from './issues.ts';
import { pullNode, reviewCommentNode, reviewNode, threadNode } from './pulls.ts';
import { repoNode } from './repos.ts';

export function queries(x: Context): Node {
  return {
    viewer: () => ({ ...actorNode(x, x.user), login: x.user.login }),
    user: ({ login }: Args) =>
      actorNode(x, x.w.users.get(login.toLowerCase()) ?? fail(`a User with the login of '${login}'`)),
    repository: ({ owner, name }: Args) => {
      const repo = x.w.repos.get(`${owner}/${name}`.toLowerCase());
      return repo && sees(repo, x.token) ? repoNode(x, repo) : fail(`a Repository with the name '${owner}/${name}'`);
    },
    node: ({ id }: Args) => nodeById(x, id),
    nodes: ({ ids }: Args) => ids.map(async (id: string) => nodeById(x, id)),
  };
}

export const anyIssueNode = (x: Context, issue: Issue) => (isPull(issue) ? pullNode(x, issue) : issueNode(x, issue));
export const missing = (id: string) => notFound(`a node with the global id of '${id}'`);

/** Takes a node id apart: its kind, its repository, and the numbers that follow. */
export function locate(
  x: Context,
  id: string,
  ...kinds: string[]
): { kind: string; repo: Repo; issue?: Issue; last: number } {
  const [, kind = '', encoded = ''] = /^([A-Z]+)_(.*)$/.exec(id) ?? [];
  const parts = Buffer.from(encoded, 'base64url').toString().split(':').slice(1).map(Number);
  const repo = allRepos(x.w).find((each) => each.id === parts[0]);
  const issue = repo?.issues[(parts[1] ?? 0) - 1];
  if (!repo || !sees(repo, x.token) || issue?.deleted || (kinds.length > 0 && !kinds.includes(kind))) throw missing(id);
  return { kind, repo, issue, last: parts.at(-1) as number };
}

export function nodeById(x: Context, id: string): Node {
  const { kind, repo, issue, last } = locate(x, id);
  const pick = <T extends { id: number }>(items: T[]) =>
    items.find((item) => item.id === last) ?? fail(`a node with the global id of '${id}'`);
  if (kind === 'R') return repoNode(x, repo);
  if (kind === 'LA') return labelNode(repo, pick(repo.labels));
  if (issue && (kind === 'I' || kind === 'PR')) return anyIssueNode(x, issue);
  if (issue && kind === 'IC') return commentNode(x, issue, pick(issue.comments));
  if (issue && isPull(issue)) {
    if (kind === 'PRR') return reviewNode(x, issue, pick(issue.pull.reviews));
    if (kind === 'PRRC') return reviewCommentNode(x, issue, pick(issue.pull.comments));
    if (kind === 'PRRT') return threadNode(x, issue, pick(issue.pull.comments));
  }
  throw missing(id);
}

function fail(what: string): never {
  throw notFound(what);
}

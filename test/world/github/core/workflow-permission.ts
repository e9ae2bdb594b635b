import type { Repo, Token } from '../model.ts';
import type { World } from '../world.ts';
import { Refusal } from './errors.ts';
import { ZERO } from './git.ts';
import { mayChangeWorkflows, newWorkflowFile, type RefUpdate } from './rules.ts';

// What the API refuses to a token that lacks the Workflows permission. Its answer does not name that permission.

export async function guardCommit(w: World, repo: Repo, token: Token, sha: string, parents: string[]): Promise<void> {
  if (!isGuarded(w, token)) return;
  const before = parents.length > 0 ? await Promise.all(parents.map((each) => workflowsOf(repo, each))) : [undefined];
  if (!before.includes(await workflowsOf(repo, sha))) throw refusalFor(token);
}

export async function guardRef(w: World, repo: Repo, token: Token, { before, after }: RefUpdate): Promise<void> {
  if (!isGuarded(w, token) || after === ZERO) return;
  if (before !== ZERO && (await workflowsOf(repo, before)) === (await workflowsOf(repo, after))) return;
  if (await newWorkflowFile(repo, repo.git, after)) throw refusalFor(token);
}

const isGuarded = (w: World, token: Token) => w.switches.guardWorkflowsEverywhere && !mayChangeWorkflows(token);

const workflowsOf = async (repo: Repo, sha: string) =>
  (await repo.git.tree(sha)).find(({ path }) => path === '.github/workflows')?.sha;

const refusalFor = (token: Token) =>
  token.app ? new Refusal(403, 'Resource not accessible by integration') : new Refusal(404, 'Not Found');

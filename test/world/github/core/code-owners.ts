import type { Pull, Repo, Review, Team, User } from '../model.ts';
import type { World } from '../world.ts';
import { atLeast, can, teamOf } from './access.ts';
import { emailOf } from './git.ts';
import { baseTip, pullFiles } from './pulls.ts';

type Owner = User | Team;

/** In the order in which GitHub looks. Only the first that exists counts. */
const PLACES = ['.github/CODEOWNERS', 'CODEOWNERS', 'docs/CODEOWNERS'];
const WILDCARDS: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };

/** Requests a review from each owner of a changed file, unless the pull request is a draft. */
export async function askOwners(w: World, issue: Pull): Promise<void> {
  const { pull } = issue;
  if (pull.draft) return;
  for (const owner of (await ownersByFile(w, issue)).flat()) {
    if (owner === issue.user || pull.askedOwners.has(owner)) continue;
    pull.askedOwners.add(owner);
    if ('slug' in owner) pull.teamReviewers = [...new Set([...pull.teamReviewers, owner])];
    else pull.reviewers = [...new Set([...pull.reviewers, owner])];
  }
}

/** The names of the owners of those files that none of their owners has approved. */
export async function awaitedOwners(w: World, issue: Pull, standing: Review[]): Promise<string[]> {
  const approvers = standing.filter((review) => review.state === 'APPROVED').map((review) => review.user);
  const hasApproved = (owner: Owner) =>
    ('slug' in owner ? owner.members : [owner]).some((user) => approvers.includes(user));
  const names = (await ownersByFile(w, issue))
    .filter((owners) => !owners.some(hasApproved))
    .filter((owners) => w.switches.soleOwnerBlocksOwnPull || owners.some((owner) => owner !== issue.user))
    .flat()
    .map((owner) => ('slug' in owner ? `${owner.org.login}/${owner.slug}` : owner.login));
  return [...new Set(names)].sort();
}

async function ownersByFile(w: World, issue: Pull): Promise<Owner[][]> {
  const { repo } = issue;
  const tree = await repo.git.tree(baseTip(issue));
  const file = PLACES.map((path) => tree.find((entry) => entry.path === path && entry.type === 'blob')).find(Boolean);
  if (!file) return [];
  const rules = parse(String(await repo.git.blob(file.sha)));
  return (await pullFiles(issue))
    .flatMap((change) => [change.path, change.previous_filename ?? []].flat())
    .map((path) => rules.findLast((rule) => rule.pattern.test(path))?.names ?? [])
    .map((names) => names.flatMap((name) => ownerNamed(w, repo, name) ?? []));
}

function parse(text: string) {
  return text.split('\n').flatMap((line) => {
    const [pattern, ...names] = line
      .replace(/(^|\s)#.*/s, '')
      .trim()
      .split(/(?<!\\)\s+/);
    // Negation and character ranges are gitignore's, and do not work here.
    return pattern && !/^!|\[.*\]/.test(pattern) ? [{ pattern: toRegExp(pattern), names }] : [];
  });
}

function toRegExp(pattern: string): RegExp {
  const start = pattern.slice(0, -1).includes('/') ? '^' : '(?:^|/)';
  // A folder's owners own all below it, but `docs/*` stops at the files in `docs`.
  const end = pattern.endsWith('/') ? '' : pattern.endsWith('/*') ? '$' : '(?:$|/)';
  const source = pattern
    .replace(/^\//, '')
    .replace(/\\ |\*\*\/|\*\*|[*?.+^$(){}|[\]\\]/g, (part) => WILDCARDS[part] ?? `\\${part.at(-1)}`);
  return new RegExp(start + source + end);
}

/** Whoever cannot write to the repository owns nothing in it. */
function ownerNamed(w: World, repo: Repo, name: string): Owner | undefined {
  const [, login, slug] = /^@([^/]+)(?:\/(.+))?$/.exec(name.toLowerCase()) ?? [];
  if (slug) {
    const team = login === repo.owner.login.toLowerCase() ? teamOf(repo, slug) : undefined;
    return team && atLeast(team.permission, 'write') ? team : undefined;
  }
  const user = login ? w.users.get(login) : [...w.users.values()].find((each) => emailOf(each) === name);
  return user && can(repo, user, 'write') ? user : undefined;
}

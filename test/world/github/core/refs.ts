import type { Repo, Token, User } from '../model.ts';
import { locked, type World } from '../world.ts';
import { need } from './access.ts';
import { triggerCi } from './ci.ts';
import { Refusal } from './errors.ts';
import { ZERO } from './git.ts';
import { closedBy, openPulls, record, setState, touch } from './issues.ts';
import { markMerged, syncHead } from './pulls.ts';
import { resolveRef } from './repos.ts';
import { pushRefusal, type RefUpdate } from './rules.ts';

/** Moves refs, all or none. The caller holds the repository's lock. */
export async function moveRefs(w: World, repo: Repo, actor: User, updates: RefUpdate[]): Promise<void> {
  const input = updates.map(({ ref, before, after }) => `update ${ref} ${after} ${before}\n`).join('');
  await repo.git.run(['update-ref', '--stdin'], { input }).catch(() => {
    throw new Refusal(422, 'Reference update failed');
  });
  for (const update of updates) await refMoved(w, repo, actor, update);
}

export function moveRef(w: World, repo: Repo, actor: User, ref: string, after: string): Promise<void> {
  return moveRefs(w, repo, actor, [{ ref, before: repo.refs.get(ref) ?? ZERO, after }]);
}

/** The checks that the API makes before it moves a ref. */
export async function allowedUpdate(
  repo: Repo,
  token: Token,
  ref: string,
  after: string,
  force = false,
): Promise<RefUpdate> {
  need(repo, token.user, 'write', 404);
  const update = { ref, before: repo.refs.get(ref) ?? ZERO, after };
  if (repo.refs.size === 0) throw new Refusal(409, 'Git Repository is empty.');
  if (!/^refs\/[^/\s]+\/\S+$/.test(ref) || ref.startsWith('refs/pull/'))
    throw new Refusal(422, `${ref} is not a valid ref name.`);
  if (after === ZERO && ref === `refs/heads/${repo.defaultBranch}`)
    throw new Refusal(422, 'Cannot delete the default branch');
  if (after !== ZERO && (await resolveRef(repo, after)) !== after) throw new Refusal(422, 'Object does not exist');
  if (!force && after !== ZERO && update.before !== ZERO && !(await repo.git.contains(after, update.before)))
    throw new Refusal(422, 'Update is not a fast forward');
  const refusal = await pushRefusal(repo, repo.git, token, update);
  if (refusal) throw new Refusal(422, refusal.join('\n').replaceAll('error: ', ''));
  return update;
}

/** Everything that follows from a ref having moved: pull requests, closing keywords, CI, webhooks. */
export async function refMoved(w: World, repo: Repo, actor: User, { ref, before, after }: RefUpdate): Promise<void> {
  if (before === after) return;
  if (after === ZERO) repo.refs.delete(ref);
  else repo.refs.set(ref, after);
  if (!ref.startsWith('refs/heads/')) return;
  repo.pushedAt = Date.now();
  const branch = ref.slice(11);
  const advanced = before !== ZERO && after !== ZERO;
  const forced = advanced && !(await repo.git.contains(after, before));
  w.emit({ event: 'push', repo, sender: actor, push: { ref, before, after, forced } });

  const headed = [repo, ...(repo.parent ? [repo.parent] : [])]
    .flatMap(openPulls)
    .filter(({ pull }) => pull.headRepo === repo && pull.headRef === branch);
  const based = openPulls(repo).filter(({ pull }) => pull.baseRef === branch);
  if (after === ZERO) {
    for (const pull of headed) record(w, pull, actor, 'head_ref_deleted');
    for (const pull of [...headed, ...based]) setState(w, pull, actor, 'closed');
    return;
  }
  for (const pull of headed) {
    if (w.switches.headLagMs === 0 && pull.repo === repo) await syncHead(w, pull, actor);
    else w.later(w.switches.headLagMs, () => locked(pull.repo, () => syncHead(w, pull, actor)));
  }
  const isDefault = branch === repo.defaultBranch;
  const arrived = advanced && (isDefault || based.length > 0) ? await repo.git.log(`${before}..${after}`) : [];
  for (const pull of based) {
    if (arrived.some((commit) => commit.sha === pull.pull.headSha)) markMerged(w, pull, actor, after);
    else if (!w.switches.quietUpdates) touch(pull);
  }
  if (isDefault && repo.settings.autoClose) {
    for (const issue of closedBy(w, repo, arrived.map((commit) => commit.message).join('\n')))
      setState(w, issue, actor, 'closed');
  }
  const queued = branch.startsWith('gh-readonly-queue/');
  if (isDefault || queued || !w.ci.skipDrafts)
    triggerCi(w, repo, { sha: after, branch, event: queued ? 'merge_group' : 'push', actor });
}

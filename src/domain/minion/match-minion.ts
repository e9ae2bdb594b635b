import { parseReference } from '../core/reference.ts';
import { type Repo, repoKey } from '../core/repo.ts';
import { counterOf } from './ids.ts';
import { hasEnded, holdsClaim, type Summary } from './summary.ts';

/**
 * The Minions that a name typed by the user can refer to. `minions` is oldest first, and `repo` is the repository in
 * the name, if any. Live Minions are preferred to ended ones. Of an issue's ended Minions, only the last counts.
 */
export function candidatesFor(name: string, repo: Repo | undefined, minions: Summary[]): Summary[] {
  const text = name.trim();
  const counter = counterOf(text);
  const byId = minions.filter(({ id }) => counter !== undefined && counterOf(id) === counter);
  const reference = parseReference(text);
  // A number with a leading zero is a Minion ID, since nobody pads an issue number.
  if (!reference || /^0/.test(text)) return byId;

  const byNumber = minions
    .filter(({ origin }) => !repo || repoKey(origin) === repoKey(repo))
    .filter(({ issue, pr }) => issue === reference.number || pr === reference.number);
  const latest = [...new Map(byNumber.map((minion) => [minion.workflowId, minion])).values()];
  const all = [...new Set([...latest, ...byId])];
  const live = all.filter(({ state }) => !hasEnded(state));
  if (live.length > 0) return withoutTasks(live);
  return latest.length > 0 ? withoutTasks(latest) : byId;
}

/** Prefers the Minion that holds the issue to a review or rebase task with the same number. */
function withoutTasks(minions: Summary[]): Summary[] {
  const own = minions.filter(holdsClaim);
  return own.length > 0 ? own : minions;
}

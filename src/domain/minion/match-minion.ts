import { parseReference } from '../core/reference.ts';
import { type Repo, repoKey } from '../core/repo.ts';
import { counterOf } from './ids.ts';
import { hasEnded, holdsClaim, type Summary } from './summary.ts';

/**
 * The Minions that a name can mean, from a list that is oldest first. `repo` is the one that the name spells, if any.
 * A live Minion goes before one that has ended, and of an issue's ended Minions only the last counts.
 */
export function candidatesFor(name: string, repo: Repo | undefined, minions: Summary[]): Summary[] {
  const text = name.trim();
  const counter = counterOf(text);
  const byId = minions.filter(({ id }) => counter !== undefined && counterOf(id) === counter);
  const reference = parseReference(text);
  // Nobody pads an issue number with zeros.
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

/** A number means the issue's Minion rather than a review or a rebase of its work. */
function withoutTasks(minions: Summary[]): Summary[] {
  const own = minions.filter(holdsClaim);
  return own.length > 0 ? own : minions;
}

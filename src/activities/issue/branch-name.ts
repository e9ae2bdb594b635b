import { BRANCH_FOLDERS, whyForbidden } from '../../domain/conventions/branch-names.ts';
import { fillTemplate } from '../../domain/conventions/name-template.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Block } from '../../domain/minion/block.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { choreBranch } from '../../domain/queue/chores.ts';
import type { Forge } from '../../forge/types.ts';

const SET_NAME =
  'Set `git.branch` to a name that the rule allows, in config.toml or in the `gru:` block of WORKFLOW.md.';

/**
 * Chooses the name of a Minion's branch, and returns a block if the repository's rules allow no name. `template` is
 * `git.branch`. `earlier` is the name from an earlier attempt, which is kept unless a rule forbids it.
 */
export async function chooseBranch(
  forge: Forge,
  template: string | undefined,
  minion: Assignment,
  earlier: string | undefined,
): Promise<{ branch: string; block?: Block }> {
  if (earlier && !(await findRefusal(forge, earlier))) return { branch: earlier };
  const usual = BRANCH_FOLDERS.map((folder) => `${folder}/issue-${minion.issue}-${minion.id}`);
  const { allowed, name, reason } = await firstAllowed(
    forge,
    template ? [await freeName(forge, template, minion)] : usual,
  );
  return allowed ? { branch: name } : { branch: name, block: { reason, needs: SET_NAME } };
}

/** A chore has no issue to name its branch after, so it takes only the folder of `git.branch`. */
export async function chooseChoreFolder(forge: Forge, template: string | undefined, chore: string): Promise<string> {
  const named = /^([^{]+)\//.exec(template ?? '')?.[1];
  const folders = named ? [named] : BRANCH_FOLDERS;
  const names = folders.map((folder) => choreBranch(chore, 'M000', folder));
  const { allowed, name, reason } = await firstAllowed(forge, names);
  if (!allowed) throw new GruError('refused', `${reason}. ${SET_NAME}`);
  return folders[names.indexOf(name)] ?? 'minion';
}

/** Adds the Minion's ID if the name is in use, since that branch may belong to a person or to an earlier Minion. */
async function freeName(forge: Forge, template: string, minion: Assignment): Promise<string> {
  const name = fillTemplate(template, minion);
  return name.includes(minion.id) || !(await forge.repository.branch(name)) ? name : `${name}-${minion.id}`;
}

export async function firstAllowed(
  forge: Forge,
  names: string[],
): Promise<{ allowed: boolean; name: string; reason: string }> {
  let first: { name: string; reason: string } | undefined;
  for (const name of names) {
    const reason = await findRefusal(forge, name);
    if (!reason) return { allowed: true, name, reason: '' };
    first ??= { name, reason };
  }
  return { allowed: false, name: '', reason: '', ...first };
}

async function findRefusal(forge: Forge, name: string): Promise<string | undefined> {
  const why = whyForbidden(name, await forge.repository.nameRules(name));
  return why && `The branch ${name} cannot be made: a rule of the repository ${why}`;
}

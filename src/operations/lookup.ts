import { realpath } from 'node:fs/promises';
import { GruError } from '../domain/core/errors.ts';
import { parseReference } from '../domain/core/reference.ts';
import { workDirOf } from '../domain/minion/ids.ts';
import { candidatesFor } from '../domain/minion/match-minion.ts';
import { type Summary, subjectName } from '../domain/minion/summary.ts';
import { oneLine } from '../domain/text/format.ts';
import { readArchive } from '../home/records.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Session } from './session.ts';

/** Oldest first. With `all`, also those that have ended, from Temporal or else from the archive. */
export async function listMinions(
  { paths }: Pick<Session, 'paths'>,
  client: MinionClient | undefined,
  all: boolean,
): Promise<Summary[]> {
  const [listed = [], archived] = await Promise.all([client?.list({ all }), all ? readArchive(paths) : []]);
  const known = new Set(listed.map(({ id }) => id));
  return [...listed, ...archived.filter(({ id }) => !known.has(id))].sort((a, b) =>
    a.startedAt.localeCompare(b.startedAt),
  );
}

/**
 * Finds a Minion by ID, issue, pull request or URL. With no name, finds the one whose worktree is the current folder.
 */
export async function findMinion(
  session: Session,
  client: MinionClient | undefined,
  named: string | undefined,
): Promise<Summary> {
  const name = named ?? (await findIdByFolder(session, client));
  const spelling = parseReference(name)?.repo;
  const repo = spelling && (await (await import('./targets.ts')).resolveRepo(session, spelling));
  const candidates = candidatesFor(name, repo, await listMinions(session, client, true));
  const [first] = candidates;
  if (!first)
    throw new GruError('refused', `No Minion matches "${oneLine(name, 80)}". \`gru status --all\` lists them.`);
  if (candidates.length > 1) {
    const choices = candidates.map((one) => `${one.id} (${subjectName(one)}${one.pr ? `, PR #${one.pr}` : ''})`);
    throw new GruError('usage', `"${name}" could be ${choices.join(' or ')}. Name the Minion by its ID.`);
  }
  // Temporal's list can be seconds out of date, so read the current status.
  const current = (await client?.find(first.workflowId))?.summary;
  return current?.id === first.id ? current : first;
}

async function findIdByFolder(session: Session, client: MinionClient | undefined): Promise<string> {
  const { paths, cwd } = session;
  const home = await realpath(paths.home).catch(() => paths.home);
  const here = `${await realpath(cwd)}/`.replace(home, () => paths.home);
  const minions = await listMinions(session, client, true);
  const owner = minions.findLast(
    (each) => each.branch && here.startsWith(`${paths.minion(each.origin, workDirOf(each))}/`),
  );
  if (owner) return owner.id;
  throw new GruError(
    'usage',
    "This folder is not a Minion's worktree. Name one by its ID, its issue or its pull request.",
  );
}

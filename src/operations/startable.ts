import { GruError } from '../domain/core/errors.ts';
import { fullName, issueName } from '../domain/core/repo.ts';
import { describeRivals, hasRivals, type Rivals } from '../domain/queue/rivals.ts';
import { listOf } from '../domain/text/format.ts';
import { isMinionsOwn } from '../forge/common/adoption.ts';
import { readRivals } from '../forge/common/rivals.ts';
import type { PullFacts, Repository } from '../forge/records.ts';
import type { Forge } from '../forge/types.ts';
import type { Issue } from '../tracker/types.ts';

export interface Startable {
  repository: Repository;
  issue: Issue;
  base: string;
  /** The names of the open issues that block this one. */
  blockers: string[];
  /** Other people's work on the issue. Absent for a pull request. */
  rivals?: Rivals;
  /** Set if it is a pull request to adopt. */
  pull?: PullFacts;
}

/** Only reads from the forge, so that invalid input is refused before anything is created. */
export async function checkStartable(
  forge: Forge,
  number: number,
  wantedBase: string | undefined,
  adopts = false,
): Promise<Startable> {
  const [repository, issue] = await Promise.all([
    forge.repository.get(),
    (adopts ? forge.pulls.asIssue(number) : forge.tracker.get(String(number))).catch((error: Error) => error),
  ]);
  const repo = fullName(repository.repo);
  const name = issueName(repository.repo, number);
  if (issue instanceof Error) throw issue;
  if (!issue) throw refused(`${name} does not exist. Check the number.`);
  if (issue.isPull && !adopts)
    throw refused(`${name} is a pull request, not an issue. Give the number of the issue, or use \`gru adopt\`.`);
  if (!issue.isPull && adopts) throw refused(`${name} is an issue, not a pull request. Use \`gru do\`.`);
  if (issue.home.toLowerCase() !== repo.toLowerCase())
    throw refused(`${name} has moved. Use ${issue.home}#${issue.key}.`);
  if (!issue.open) throw refused(`${name} is closed. Reopen it first.`);
  if (repository.archived) throw refused(`${repo} is archived, so it cannot be changed. Unarchive it first.`);
  if (!repository.canPush) {
    throw refused(
      `The token of ${await forge.account.self()} has no write access to ${repo}. Use a token that can push to it.`,
    );
  }
  const pull = adopts ? await forge.pulls.facts(number) : undefined;
  if (pull && (await isMinionsOwn(forge, pull)))
    throw new GruError('taken', `${name} is a Minion's own. \`gru status ${name}\` shows it.`);
  if (pull && !pull.isFork && pull.branch === repository.defaultBranch)
    throw refused(
      `${name} is from ${pull.branch}, which Gru never pushes to. Label it ${forge.labels.autoMerge} to use only the merge gate.`,
    );
  if (pull) return { repository, issue, base: pull.base, blockers: [], pull };
  const base = wantedBase ?? repository.defaultBranch;
  const [hasBase, blockers, { rivals }] = await Promise.all([
    (base === repository.defaultBranch && repository.hasCommits) || forge.repository.branch(base),
    forge.tracker.blockers(issue),
    readRivals(forge, issue.key, forge.labels.todo),
  ]);
  if (hasBase) return { repository, issue, base, blockers, rivals };
  if (await forge.repository.isEmpty())
    throw refused(`${repo} is empty, so there is nothing to branch from. Push a first commit.`);
  throw refused(`${repo} has no branch ${base}. Check --base.`);
}

/** What a person who starts this issue should know. None of it prevents the start. */
export function warningsAbout({ issue, blockers, rivals }: Pick<Startable, 'issue' | 'blockers' | 'rivals'>): string[] {
  return [
    ...(blockers.length > 0 ? [`#${issue.key} is blocked by ${listOf(blockers)}.`] : []),
    ...(rivals && hasRivals(rivals) ? [`${describeRivals(rivals)}.`] : []),
  ];
}

function refused(message: string): GruError {
  return new GruError('refused', message);
}

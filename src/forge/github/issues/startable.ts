import { GruError } from '../../../domain/core/errors.ts';
import { fullName, issueName } from '../../../domain/core/repo.ts';
import type { RepoApi } from '../index.ts';
import { type PullFacts, readPullFacts } from '../pulls/pull-facts.ts';
import { isEmpty, type Repository, readBranch, readRepository } from '../repo/repository.ts';
import { createBlockerReader } from './blockers.ts';
import { type Issue, readIssue } from './issues.ts';

export interface Startable {
  repository: Repository;
  issue: Issue;
  base: string;
  /** The open issues that it waits for, by name. */
  blockers: string[];
  /** Set if it is a pull request to adopt. */
  pull?: PullFacts;
}

/** Only reads, so that input that cannot work is refused before anything is made. */
export async function checkStartable(
  api: RepoApi,
  number: number,
  wantedBase: string | undefined,
  adopts = false,
): Promise<Startable> {
  const [repository, issue] = await Promise.all([
    readRepository(api),
    readIssue(api, number).catch((error: Error) => error),
  ]);
  const repo = fullName(repository.repo);
  const name = issueName(repository.repo, number);
  if (issue instanceof Error) throw issue;
  if (!issue) throw refused(`${name} does not exist. Check the number.`);
  if (issue.isPull && !adopts)
    throw refused(`${name} is a pull request, not an issue. Give the number of the issue, or use \`gru adopt\`.`);
  if (!issue.isPull && adopts) throw refused(`${name} is an issue, not a pull request. Use \`gru do\`.`);
  if (issue.home.toLowerCase() !== repo.toLowerCase())
    throw refused(`${name} has moved. Use ${issue.home}#${issue.number}.`);
  if (!issue.open) throw refused(`${name} is closed. Reopen it first.`);
  if (repository.archived) throw refused(`${repo} is archived, and takes no changes. Unarchive it first.`);
  if (!repository.canPush) {
    throw refused(`The token of ${await api.self()} has no write access to ${repo}. Use a token that can push to it.`);
  }
  const pull = adopts ? await readPullFacts(api, number) : undefined;
  // It brings the Markdown parser with it, which is slow to load.
  if (pull && (await (await import('../pulls/adoption.ts')).isMinionsOwn(api, pull)))
    throw new GruError('taken', `${name} is a Minion's own. \`gru status ${name}\` shows it.`);
  if (pull && !pull.isFork && pull.branch === repository.defaultBranch)
    throw refused(
      `${name} is from ${pull.branch}, which Gru never pushes to. Label it ${api.labels.autoMerge} for the gate alone.`,
    );
  if (pull) return { repository, issue, base: pull.base, blockers: [], pull };
  const base = wantedBase ?? repository.defaultBranch;
  const [branch, { blockers }] = await Promise.all([readBranch(api, base), createBlockerReader(api)(issue)]);
  if (branch) return { repository, issue, base, blockers };
  if (await isEmpty(api)) throw refused(`${repo} is empty, so there is nothing to branch from. Push a first commit.`);
  throw refused(`${repo} has no branch ${base}. Check --base.`);
}

function refused(message: string): GruError {
  return new GruError('refused', message);
}

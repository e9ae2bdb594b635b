import { z } from 'zod';
import { fullName } from '../../../domain/core/repo.ts';
import { findCycle, parseBlockers } from '../../../domain/issue/blockers.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { type Issue, issueSchema } from './issues.ts';

export interface Blockers {
  /** The open ones, by name. */
  blockers: string[];
  cycle: string[] | undefined;
}

/** Reads each issue once, however many others wait for it. Make one for each survey. */
export type BlockerReader = (issue: Issue) => Promise<Blockers>;

const issues = z.array(issueSchema);
/** How many issues are followed in search of a cycle. */
const MAX_FOLLOWED = 200;
const MAX_BLOCKERS = 100;
const UNREAD = `the blockers after the first ${MAX_BLOCKERS}`;

export function createBlockerReader(api: RepoApi): BlockerReader {
  const known = new Map<string, Issue | undefined>();
  const edges = new Map<string, string[]>();
  const here = `${fullName(api.repo)}#`.toLowerCase();
  const shown = (name: string): string =>
    `${name.replace(here, '#')}${known.get(name) ? '' : ' (which Gru cannot see)'}`;

  /**
   * Counts both GitHub's issue dependencies and the blockers named in the text. An unreadable blocker counts as open.
   */
  async function openBlockers(issue: Issue): Promise<string[]> {
    const native = issue.mayBeBlocked ? await readDependencies(api, issue) : [];
    for (const blocker of native) known.set(nameOf(blocker), blocker);
    const references = parseBlockers(issue.body);
    const written = references
      .slice(0, MAX_BLOCKERS)
      .map(({ repo, number }) => `${repo ? `${repo.owner}/${repo.name}` : issue.home}#${number}`.toLowerCase());
    for (const name of written.filter((each) => !known.has(each))) {
      known.set(name, await readNamedIssue(api, name));
    }
    const unread = references.length > MAX_BLOCKERS ? [UNREAD] : [];
    return [...new Set([...native.map(nameOf), ...written, ...unread])].filter((name) => known.get(name)?.open ?? true);
  }

  return async (start) => {
    known.set(nameOf(start), start);
    const reached = new Set([nameOf(start)]);
    for (const name of reached) {
      const issue = known.get(name);
      if (issue && !edges.has(name)) edges.set(name, await openBlockers(issue));
      for (const next of edges.get(name) ?? []) if (reached.size < MAX_FOLLOWED) reached.add(next);
    }
    return {
      blockers: (edges.get(nameOf(start)) ?? []).map(shown),
      cycle: findCycle(nameOf(start), edges)?.map(shown),
    };
  };
}

async function readDependencies(api: RepoApi, issue: Issue): Promise<Issue[]> {
  const route = 'GET /repos/{owner}/{repo}/issues/{issue_number}/dependencies/blocked_by';
  const parameters = parametersOf(`${issue.home}#${issue.number}`);
  return (await tolerate([403, 404, 410], api.paginate(route, parameters, issues, { growsAtEnd: false }))) ?? [];
}

function readNamedIssue(api: RepoApi, name: string): Promise<Issue | undefined> {
  const route = 'GET /repos/{owner}/{repo}/issues/{issue_number}';
  return tolerate([403, 404, 410], api.request(route, parametersOf(name), issueSchema));
}

/** The route parameters for `owner/repo#number`. */
function parametersOf(name: string): { owner: string; repo: string; issue_number: number } {
  const [owner = '', repo = '', number] = name.split(/[/#]/);
  return { owner, repo, issue_number: Number(number) };
}

function nameOf({ home, number }: Issue): string {
  return `${home}#${number}`.toLowerCase();
}

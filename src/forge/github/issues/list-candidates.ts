import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { type Candidate, queueingLabel, rankOf, whyHeld } from '../../../domain/queue/candidates.ts';
import { oneLine } from '../../../domain/text/format.ts';
import { visibleTitle } from '../../../domain/text/visible.ts';
import type { RepoApi } from '../index.ts';
import { canPush } from '../repo/repository.ts';
import { createBlockerReader } from './blockers.ts';
import { readRefusals } from './edit-history.ts';
import { type Issue, issueSchema } from './issues.ts';

const issues = z.array(issueSchema);
const repositories = z.array(
  z.object({
    name: z.string(),
    owner: z.object({ login: z.string() }),
    archived: z.boolean().default(false),
    has_issues: z.boolean().default(true),
    permissions: z.object({ push: z.boolean() }).optional(),
  }),
);
const installed = z.object({ repositories }).transform((page) => page.repositories);

/** Further issues are listed as these leave the queue. */
const MAX_CANDIDATES = 1000;

/** The open issues that are queued, with what each waits for. Every read is conditional. */
export async function listIssueCandidates(api: RepoApi, label: string): Promise<Candidate[]> {
  const listed: Issue[] = [];
  for (const labels of [label, api.labels.plan]) {
    // Labelling an issue updates it, so with this sort order every new candidate changes the first page.
    const query = { labels, state: 'open', sort: 'updated', direction: 'desc' } as const;
    listed.push(...(await api.paginate('GET /repos/{owner}/{repo}/issues', query, issues, { growsAtEnd: false })));
  }
  const labelled = [...new Map(listed.filter(({ isPull }) => !isPull).map((issue) => [issue.number, issue])).values()]
    .sort((a, b) => rankOf(a.labels) - rankOf(b.labels) || a.number - b.number)
    .slice(0, MAX_CANDIDATES);

  const readBlockers = createBlockerReader(api);
  const candidates: Candidate[] = [];
  const refusals = await readRefusals(api, labelled, (issue) =>
    queueingLabel({ ...api.labels, todo: label }, issue.labels),
  );
  for (const [index, issue] of labelled.entries()) {
    const { number, title, labels, assignees, createdAt, updatedAt } = issue;
    // Blockers are read only from text that a writer has approved.
    const held = refusals[index] ?? whyHeld({ labels, ...(await readBlockers(issue)) }, api.labels);
    candidates.push({
      issue: number,
      title: oneLine(visibleTitle(title), 80),
      rank: rankOf(labels),
      createdAt,
      version: digest([updatedAt, labels, assignees]),
      held,
    });
  }
  return candidates;
}

/** The names of an owner's repositories that the token can push to, or that the App is installed on. */
export async function writableRepos(api: RepoApi, owner: string): Promise<string[]> {
  const all = api.host.app
    ? await api.paginate('GET /installation/repositories', {}, installed)
    : await api.paginate('GET /user/repos', { sort: 'created', direction: 'desc' }, repositories, {
        growsAtEnd: false,
      });
  return all
    .filter((each) => each.owner.login.toLowerCase() === owner.toLowerCase())
    .filter((each) => !each.archived && each.has_issues && canPush(api, each))
    .map(({ name }) => name)
    .sort();
}

import { z } from 'zod';
import { readVersion } from '../../config/version.ts';
import { repoKey } from '../../domain/core/repo.ts';
import { repairFor, SIGNS_OF_LIFE } from '../../domain/issue/label-repair.ts';
import { LABELS, type Label, labelsOf } from '../../domain/issue/labels.ts';
import { labPost } from '../../domain/posts/marker.ts';
import { choreKey } from '../../domain/queue/chores.ts';
import { recurringAmong } from '../../domain/queue/recurring-errors.ts';
import { fenced, listOf, paragraphs } from '../../domain/text/format.ts';
import type { RepoApi } from '../../forge/github/index.ts';
import { filedUnder, fileIssueOnce } from '../../forge/github/issues/filing.ts';
import { type Issue, issueSchema, readIssue } from '../../forge/github/issues/issues.ts';
import { changeLabels, labellingOf } from '../../forge/github/issues/labels.ts';
import { isMinionsOwn } from '../../forge/github/pulls/adoption.ts';
import { readPullFacts } from '../../forge/github/pulls/pull-facts.ts';
import { claimSha } from '../../forge/github/repo/claims.ts';
import type { Dependencies } from '../context/step-context.ts';

// The chores that take no agent.

const issues = z.array(issueSchema);

export async function auditLabels({ workflows: peers }: Dependencies, api: RepoApi): Promise<string> {
  const repaired = new Set<string>();
  for (const { issue, seq, origin } of await peers.liveMinions()) {
    if (!issue || repoKey(origin) !== repoKey(api.repo)) continue;
    const present = labelsOf((await readIssue(api, issue))?.labels ?? [], api.labels);
    const minion = await peers.minionOn(api.repo, issue);
    // One that has moved since the list was made may have changed its labels after they were read.
    const change = minion?.seq === seq && repairFor(minion, present);
    if (!change) continue;
    await changeLabels(api, issue, change);
    repaired.add(`#${issue}`);
  }
  for (const label of SIGNS_OF_LIFE) {
    const query = new URLSearchParams({ labels: api.labels[label], state: 'open' });
    for (const issue of await api.list(`${api.root}/issues?${query}`, issues)) {
      if (!(await isLeftOver(api, issue, label))) continue;
      await changeLabels(api, issue.number, { add: [], remove: [label] });
      repaired.add(`#${issue.number}`);
    }
  }
  return repaired.size > 0 ? `Repaired the labels of ${listOf([...repaired], 10)}` : 'Every label is as it should be';
}

/** By the claim, since a Minion of another namespace is not known here. */
async function isLeftOver(api: RepoApi, { number, isPull }: Issue, label: Label): Promise<boolean> {
  if (await claimSha(api, number)) return false;
  const pull = isPull && (await readPullFacts(api, number));
  if (pull && (await isMinionsOwn(api, pull))) return false;
  // Under a name of the repository's own, people may use the label for their own work.
  return api.labels[label] === LABELS[label].name || (await labellingOf(api, number, label))?.by === (await api.self());
}

export async function reportErrors(
  { loggedErrors, secrets }: Dependencies,
  api: RepoApi,
  most: number,
): Promise<string> {
  const prefix = choreKey('report-errors');
  const known = new Set((await filedUnder(api, prefix)).map(({ key }) => key));
  const fresh = recurringAmong(await loggedErrors(), secrets()).filter(({ key }) => !known.has(prefix + key));
  const filed: string[] = [];
  for (const { key, message, frames, count } of fresh.slice(0, most)) {
    const text = paragraphs(
      `Gru ${readVersion()}, on Node ${process.versions.node} and ${process.platform}, has logged this ${count} times. Names, paths and numbers are taken out.`,
      fenced([message, ...frames.map((name) => `  at ${name}`)].join('\n'), 'text'),
    );
    filed.push(`#${(await fileIssueOnce(api, `Recurring error: ${message}`, labPost(prefix + key, text))).number}`);
  }
  return filed.length > 0 ? `Filed ${listOf(filed)}` : 'No new error recurs';
}

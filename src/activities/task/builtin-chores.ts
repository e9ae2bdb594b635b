import { readVersion } from '../../config/version.ts';
import { repoKey } from '../../domain/core/repo.ts';
import { LIVE_MINION_LABELS, repairFor } from '../../domain/issue/label-repair.ts';
import { LABELS, type Label, labelsOf } from '../../domain/issue/labels.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import { labPost } from '../../domain/posts/marker.ts';
import { choreKey } from '../../domain/queue/chores.ts';
import { recurringAmong } from '../../domain/queue/recurring-errors.ts';
import { fenced, listOf, paragraphs } from '../../domain/text/format.ts';
import { isMinionsOwn } from '../../forge/common/adoption.ts';
import type { Forge } from '../../forge/types.ts';
import type { Issue } from '../../tracker/types.ts';
import type { Dependencies } from '../context/dependencies.ts';

// The built-in chores that need no agent.

/** Makes the labels of issues match the state of their Minions, and removes labels that no Minion owns. */
export async function auditLabels({ workflows }: Pick<Dependencies, 'workflows'>, forge: Forge): Promise<string> {
  const repaired = new Set<string>();
  for (const { issue, seq, origin } of await workflows.liveMinions()) {
    if (!issue || repoKey(origin) !== repoKey(forge.repo)) continue;
    const key = String(issue);
    const present = labelsOf((await forge.tracker.get(key))?.labels ?? [], forge.labels);
    const minion = await workflows.minionOn(forge.repo, issue);
    // Skip a Minion whose state changed since it was listed, because it may have changed its labels after the read.
    const change = minion?.seq === seq && repairFor(minion, present);
    if (!change) continue;
    await forge.tracker.conversation(key).changeLabels(change);
    repaired.add(`#${issue}`);
  }
  for (const label of LIVE_MINION_LABELS) {
    for (const issue of await forge.tracker.labelled(label)) {
      if (!(await isLeftOver(forge, issue, label))) continue;
      await forge.tracker.conversation(issue.key).changeLabels({ add: [], remove: [label] });
      repaired.add(`#${issue.key}`);
    }
  }
  return repaired.size > 0 ? `Repaired the labels of ${listOf([...repaired], 10)}` : 'Every label is as it should be';
}

/** Checks the claim instead of the running Minions, because Minions of another namespace are not known here. */
async function isLeftOver(forge: Forge, { key, isPull }: Issue, label: Label): Promise<boolean> {
  if (await forge.claims.sha({ kind: 'issue', key })) return false;
  const pull = isPull && (await forge.pulls.facts(issueNumberOf(key)));
  if (pull && (await isMinionsOwn(forge, pull))) return false;
  // If the repository has its own name for the label, people may use it too, so remove it only if Gru added it.
  return (
    forge.labels[label] === LABELS[label].name ||
    (await forge.tracker.conversation(key).whoLabelled(label))?.by === (await forge.account.self())
  );
}

/** Files an issue for each new error that recurs in this Lab's log. */
export async function reportErrors(
  { loggedErrors, secrets }: Pick<Dependencies, 'loggedErrors' | 'secrets'>,
  forge: Forge,
  maxIssues: number,
): Promise<string> {
  const prefix = choreKey('report-errors');
  const known = new Set((await forge.tracker.filedUnder(prefix)).map(({ postKey }) => postKey));
  const fresh = recurringAmong(await loggedErrors(), secrets()).filter(({ key }) => !known.has(prefix + key));
  const filed: string[] = [];
  for (const { key, message, frames, count } of fresh.slice(0, maxIssues)) {
    const text = paragraphs(
      `Gru ${readVersion()}, on Node ${process.versions.node} and ${process.platform}, has logged this ${count} times. Names, paths and numbers are taken out.`,
      fenced([message, ...frames.map((name) => `  at ${name}`)].join('\n'), 'text'),
    );
    filed.push(`#${(await forge.tracker.fileOnce(`Recurring error: ${message}`, labPost(prefix + key, text))).key}`);
  }
  return filed.length > 0 ? `Filed ${listOf(filed)}` : 'No new error recurs';
}

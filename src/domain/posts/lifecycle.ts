import { formatCost, formatTokens, type Usage } from '../budget/usage.ts';
import { formatDuration } from '../core/duration.ts';
import { fullName } from '../core/repo.ts';
import type { Assignment } from '../minion/state.ts';
import { isAdopted } from '../minion/subject.ts';
import { fenced, listOf, oneLine, paragraphs, plural, sentence, shortSha } from '../text/format.ts';
import { eventPost, eventYaml, type Facts } from './events.ts';
import type { Post } from './marker.ts';
import { blockQuote } from './quoting.ts';

const MAX_COMMITS_LISTED = 30;
const MAX_PATHS_LISTED = 10;

export function claimComment(minion: Assignment, lab: string, now: number): Post {
  const facts = { lab, agent: minion.agent, branch: remoteBranchOf(minion) };
  const adopted = minion.options.gateOnly
    ? 'is watching this pull request, to merge it once it passes the merge gate. It pushes no commits'
    : 'has adopted this pull request. It fixes CI, resolves conflicts and answers feedback, and never rewrites existing commits';
  const text = `🤖 **Minion ${minion.id}** ${isAdopted(minion) ? adopted : `has claimed this issue and is working on \`${minion.branch}\``}.`;
  return eventPost(minion, 'claim', paragraphs(text, eventYaml(minion, 'claim', now, facts)));
}

/** Always has the same key, so that Gru edits one comment instead of posting new ones. */
export function progressComment(
  minion: Assignment,
  commits: { sha: string; subject: string }[],
  now: number,
  leftOut?: string[],
): Post {
  const count = plural(commits.length, 'commit');
  const pushed = isAdopted(minion)
    ? `has pushed to this pull request, which now has ${count}`
    : `has pushed ${count} to ${minion.pr ? `#${minion.pr}` : `\`${minion.branch}\``}`;
  const listed = commits.slice(-MAX_COMMITS_LISTED);
  const facts = { branch: remoteBranchOf(minion), pr: minion.pr, commits: listed.map(({ sha }) => sha) };
  const text = paragraphs(
    `🤖 **Minion ${minion.id}** ${pushed}.${listed.length < commits.length ? ` These are the last ${listed.length}:` : ''}`,
    listed.length > 0 &&
      fenced(listed.map(({ sha, subject }) => `${shortSha(sha)} ${oneLine(subject, 120)}`).join('\n')),
    leftOut && leftOutNote(leftOut),
    eventYaml(minion, minion.pr ? 'progress' : 'commit', now, facts),
  );
  return eventPost(minion, 'progress', text);
}

export function leftOutNote(paths: string[]): string {
  const names = listOf(
    paths.map((path) => `\`${oneLine(path, 120).replaceAll('`', "'")}\``),
    MAX_PATHS_LISTED,
  );
  return `Not committed, and so not part of this change: ${names}. The machine that ran the Minion keeps a copy.`;
}

export function orphanedComment(minion: Assignment, turn: number, now: number): Post {
  const text = paragraphs(
    `⏸️ **Minion ${minion.id} has stopped**, because this issue was closed. Its work is kept.`,
    `${mentionContact(minion)}Reopen the issue to let the Minion continue, or end the Minion with \`gru abandon ${minion.id}\`.`,
    eventYaml(minion, 'orphaned', now, { branch: remoteBranchOf(minion), pr: minion.pr }),
  );
  return eventPost(minion, `orphaned-${turn}`, text);
}

export interface EndDetails {
  reason: string;
  quote?: string;
  /** A link to the branch, if it has commits on GitHub. */
  branchUrl?: string;
  /** Why commits that exist could not be pushed. */
  unpushed?: string;
  /** Another Minion takes its place. */
  replaced?: boolean;
  usage: Usage;
}

export function failedComment(minion: Assignment, ending: EndDetails, now: number): Post {
  const lastMessage =
    ending.quote &&
    !ending.reason.includes(oneLine(ending.quote, Infinity).replace(/\.$/, '')) &&
    blockQuote(ending.quote);
  const text = paragraphs(
    `❌ **Minion ${minion.id} has failed.** ${sentence(ending.reason)}`,
    lastMessage && `The agent's last message:\n\n${lastMessage}`,
    whereTheWorkIs(minion, ending),
    `${mentionContact(minion)}\`gru logs ${minion.id}\` shows what happened. ${startAgain(minion)}`,
    eventYaml(minion, 'failed', now, { reason: ending.reason, ...totals(ending.usage) }),
  );
  return eventPost(minion, 'failed', text);
}

export function abandonedComment(minion: Assignment, ending: EndDetails, now: number): Post {
  const text = paragraphs(
    `🛑 **Minion ${minion.id} no longer works on ${isAdopted(minion) ? 'this pull request' : `issue #${minion.issue}`}.** ${sentence(ending.reason)}`,
    whereTheWorkIs(minion, ending),
    ending.replaced ? undefined : `${mentionContact(minion)}${startAgain(minion)}`,
    eventYaml(minion, 'abandoned', now, { reason: ending.reason, pr: minion.pr, ...totals(ending.usage) }),
  );
  return eventPost(minion, 'abandoned', text);
}

export function doneComment(minion: Assignment, runs: number, usage: Usage, now: number): Post {
  const took = now - minion.startedAt;
  const text = paragraphs(
    `✅ **Minion ${minion.id}** is done: ${isAdopted(minion) ? 'this pull request' : `#${minion.pr}`} is merged. It took ${formatDuration(took)} and ${runs > 0 ? describeRuns(runs, usage) : 'no agent run'}.`,
    eventYaml(minion, 'done', now, { pr: minion.pr, runs, seconds: Math.round(took / 1000), ...totals(usage) }),
  );
  return eventPost(minion, 'done', text);
}

/** The prefix that mentions the Minion's contact (`sponsor`), if it has one. */
export function mentionContact(minion: Assignment): string {
  return minion.sponsor ? `@${minion.sponsor}: ` : '';
}

/** The branch that people see. An adopting Minion's own branch exists only on its Lab. */
export function remoteBranchOf({ adoption, branch }: Assignment): string {
  return adoption?.branch ?? branch;
}

export function describeCost(usage: Usage): string {
  return `${formatTokens(usage.input)} tokens in, ${formatTokens(usage.output)} out, ${formatCost(usage)}`;
}

export function describeRuns(runs: number, usage: Usage): string {
  return `${plural(runs, 'agent run')} (${describeCost(usage)})`;
}

function startAgain(minion: Assignment): string {
  return `\`gru ${isAdopted(minion) ? 'adopt' : 'do'} ${fullName(minion.repo)}#${minion.issue}\` starts a new Minion.`;
}

function whereTheWorkIs(minion: Assignment, { branchUrl, unpushed }: EndDetails): string | undefined {
  if (unpushed) return `Some of its work is only in its worktree. ${unpushed}`;
  return branchUrl && `Its commits are on [\`${minion.branch}\`](${branchUrl}).`;
}

function totals({ input, output, costUsd }: Usage): Facts {
  return { tokens: input + output, cost_usd: costUsd === null ? null : Number(costUsd.toFixed(4)) };
}

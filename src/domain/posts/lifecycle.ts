import { describeUsage, type Usage } from '../budget/usage.ts';
import { formatDuration } from '../core/duration.ts';
import { fullName } from '../core/repo.ts';
import type { Block } from '../minion/block.ts';
import type { Assignment } from '../minion/state.ts';
import { isAdopted } from '../minion/subject.ts';
import { fenced, listOf, oneLine, paragraphs, plural, quoted, shortSha } from '../text/format.ts';
import { type Post, post } from './marker.ts';

type Facts = Record<string, string | number | string[] | null | undefined>;

const MAX_COMMITS_LISTED = 30;
const MAX_PATHS_LISTED = 10;

export function claimComment(minion: Assignment, lab: string, now: number): Post {
  const facts = { lab, agent: minion.agent, branch: minion.branch };
  const adopted = minion.options.gateOnly
    ? 'changes nothing here, and holds this pull request to the merge gate'
    : 'has adopted this pull request. It fixes CI, resolves conflicts and answers feedback, and only ever adds commits';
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
  const where = minion.pr ? `in #${minion.pr}` : `on \`${minion.branch}\``;
  const listed = commits.slice(-MAX_COMMITS_LISTED);
  const facts = { branch: minion.branch, pr: minion.pr, commits: listed.map(({ sha }) => sha) };
  const text = paragraphs(
    `🤖 **Minion ${minion.id}** ${isAdopted(minion) ? 'has pushed, which makes' : 'has'} ${plural(commits.length, 'commit')} ${where}.`,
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

/** What a Minion has tried so far. */
export interface Effort {
  runs: number;
  usage: Usage;
  pushed: boolean;
}

export function blockedComment(
  minion: Assignment,
  turn: number,
  why: Block & { logs: string; effort: Effort },
  now: number,
): Post {
  const text = paragraphs(
    `🚨 **Minion ${minion.id} is blocked.** ${why.reason}.`,
    why.quote && quoted(why.quote),
    why.logs,
    soFar(minion, why.effort),
    `${mentionContact(minion)}${why.needs} A reply here from someone with write access wakes it, and so does \`gru resume ${minion.id}\`.`,
    eventYaml(minion, 'blocked', now, { reason: why.reason, pr: minion.pr }),
  );
  return eventPost(minion, `blocked-${turn}`, text);
}

export function orphanedComment(minion: Assignment, turn: number, now: number): Post {
  const text = paragraphs(
    `⏸️ **Minion ${minion.id} has stopped**, because this issue was closed. Its work is kept.`,
    `${mentionContact(minion)}Reopen the issue and it goes on, or end it with \`gru abandon ${minion.id}\`.`,
    eventYaml(minion, 'orphaned', now, { branch: minion.branch, pr: minion.pr }),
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
  const text = paragraphs(
    `❌ **Minion ${minion.id} has failed.** ${ending.reason}.`,
    ending.quote && quoted(ending.quote),
    whereTheWorkIs(minion, ending),
    `${mentionContact(minion)}\`gru logs ${minion.id}\` shows what happened. ${startAgain(minion)}`,
    eventYaml(minion, 'failed', now, { reason: ending.reason, ...totals(ending.usage) }),
  );
  return eventPost(minion, 'failed', text);
}

export function abandonedComment(minion: Assignment, ending: EndDetails, now: number): Post {
  const text = paragraphs(
    `🛑 **Minion ${minion.id} has let go of this ${isAdopted(minion) ? 'pull request' : 'issue'}.** ${ending.reason}.`,
    whereTheWorkIs(minion, ending),
    ending.replaced ? undefined : `${mentionContact(minion)}${startAgain(minion)}`,
    eventYaml(minion, 'abandoned', now, { reason: ending.reason, pr: minion.pr, ...totals(ending.usage) }),
  );
  return eventPost(minion, 'abandoned', text);
}

export function doneComment(minion: Assignment, runs: number, usage: Usage, now: number): Post {
  const took = now - minion.startedAt;
  const text = paragraphs(
    `✅ **Minion ${minion.id}** is done: #${minion.pr} is merged. It took ${formatDuration(took)} and ${plural(runs, 'agent run')} (${describeUsage(usage)}).`,
    eventYaml(minion, 'done', now, { pr: minion.pr, runs, seconds: Math.round(took / 1000), ...totals(usage) }),
  );
  return eventPost(minion, 'done', text);
}

/** The prefix that mentions the Minion's contact (`sponsor`), if it has one. */
export function mentionContact(minion: Assignment): string {
  return minion.sponsor ? `@${minion.sponsor}: ` : '';
}

/** A post that may end in a machine-readable lifecycle event. */
export function eventPost(minion: Assignment, what: string, text: string): Post {
  const plain = post(minion, what, text);
  return { ...plain, allowedEffects: { ...plain.allowedEffects, event: true } };
}

function soFar(minion: Assignment, { runs, usage, pushed }: Effort): string | undefined {
  if (runs === 0) return undefined;
  const where = pushed
    ? `Its commits are on \`${minion.adoption?.branch ?? minion.branch}\`.`
    : 'It has pushed nothing, and its worktree is kept.';
  return `It has had ${plural(runs, 'agent run')} so far (${describeUsage(usage)}). ${where}`;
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

export function eventYaml(minion: Assignment, event: string, now: number, facts: Facts): string {
  const all: Facts = {
    event: `minion:${event}`,
    minion_id: minion.id,
    timestamp: new Date(now).toISOString(),
    ...facts,
  };
  const lines = Object.entries(all).flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${scalar(value)}`));
  return fenced(lines.join('\n'), 'yaml');
}

/** Quotes a value as JSON, which is valid YAML. Only strings that are certain to parse unchanged stay unquoted. */
function scalar(value: Facts[string]): string {
  const bare = typeof value === 'string' && /^(M[0-9a-z]+|minion[:/][\w/-]+)$/.test(value);
  return bare ? value : JSON.stringify(value);
}

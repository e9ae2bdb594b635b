import { describeUsage, type Usage } from '../budget/usage.ts';
import { fillTemplate } from '../conventions/name-template.ts';
import type { PullText } from '../conventions/pull-text.ts';
import { digest } from '../core/digest.ts';
import type { Assignment, PullSummary } from '../minion/state.ts';
import { fenced, oneLine, paragraphs, quoted, shortSha } from '../text/format.ts';
import { sanitizePlain } from '../text/sanitize.ts';
import { leftOutNote, mentionContact } from './lifecycle.ts';
import { type Post, post, readSignature, sign } from './marker.ts';

const DRAFT_PREFIX = '[DRAFT] ';
const AT_WORK = 'is still working on this.';
const MAX_TITLE = 256;
const NO_CI = 'This repository has no CI, so no check has run on this change.';
const NO_CI_NOTE = `> [!WARNING]\n> ${NO_CI} Unless \`merge.without_ci\` is set, Gru merges it only after a person has approved it.`;

/** `template` is `pr.title`. Only Gru's default title gets the draft prefix, which a title check would reject. */
export function pullTitle(
  minion: Assignment,
  { proposed, template }: { proposed: string | undefined; template: string | undefined },
  draft: boolean,
): string {
  const chosen = template ? fillTemplate(template, minion) : proposed;
  const title = oneLine(
    sanitizePlain(chosen ?? `Fixes #${minion.issue}: ${minion.title}`, minion.issue),
    MAX_TITLE - DRAFT_PREFIX.length,
  );
  return draft && !chosen ? DRAFT_PREFIX + title : title;
}

export function withoutDraftPrefix(title: string): string {
  return title.startsWith(DRAFT_PREFIX) ? title.slice(DRAFT_PREFIX.length) : title;
}

export function pullDescription(minion: Assignment, content: PullSummary, usage: Usage): Post {
  const text = paragraphs(
    `Fixes #${minion.issue}`,
    content.summary ? agentsPart(content) : `## Summary\n\nMinion ${minion.id} ${AT_WORK}`,
    content.leftOut && `## Left out\n\n${leftOutNote(content.leftOut)}`,
    content.reviews.length > 0 && `## Self-review\n\n${content.reviews.map((line) => `- ${line}`).join('\n')}`,
    content.summary && `## Cost\n\n${describeUsage(usage)}, with ${minion.agent}.`,
  );
  return post(minion, 'pr', text);
}

/** The part of the description that is in the agent's words. */
export function agentsPart({ body, summary, testPlan }: PullSummary): string {
  return body ?? paragraphs('## Summary', summary, '## Test plan', testPlan || 'The agent gave none.');
}

/** Proposes a title or description that Gru will not set itself, because a person has edited it. */
export function proposalComment(minion: Assignment, { title, body }: PullText): Post {
  const text = paragraphs(
    "✏️ A check fails on this pull request's text. That text is not Gru's to change, so here is what the agent proposes.",
    title && `Title:\n\n${fenced(title, 'text')}`,
    body && `Description:\n\n${fenced(body, 'markdown')}`,
  );
  return post(minion, `proposal-${digest([title, body])}`, text);
}

export function isEarlyDescription(body: string): boolean {
  return body.includes(AT_WORK) && !body.includes('## Test plan');
}

/** Appends the warning that there is no CI, and keeps any edits that people made to the description. */
export function withNoCiNote(body: string): string {
  if (body.includes(NO_CI)) return body;
  const signature = readSignature(body);
  if (!signature?.marker) return paragraphs(body, NO_CI_NOTE);
  return sign({ ...signature.marker, minionId: signature.minionId, text: paragraphs(signature.text, NO_CI_NOTE) });
}

export function needsReviewComment(minion: Assignment, head: string, turn: number, why: string, quote: string): Post {
  const text = paragraphs(
    `🧑‍⚖️ **${why}: this needs human review.**`,
    quote && quoted(quote),
    `${mentionContact(minion)}Approve ${shortSha(head)}, or comment \`LGTM\`, and Gru merges it. You can also ask for changes, or merge it yourself.`,
  );
  return post(minion, `needs-review-${turn}`, text);
}

export function needsReviewPointer(minion: Assignment, turn: number): Post {
  const text = `🧑‍⚖️ #${minion.pr} passes its checks and needs human review. Approve it, and Gru merges it.`;
  return post(minion, `needs-review-${turn}`, text);
}

export function unwatchedComment(minion: Assignment, turn: number, reason: string): Post {
  const text = paragraphs(
    `⏸️ **Minion ${minion.id} is not watching this pull request.** ${reason}.`,
    `It will not fix CI, answer feedback or merge until someone runs \`gru resume ${minion.id}\`.`,
  );
  return post(minion, `unwatched-${turn}`, text);
}

export function redBaseComment(minion: Assignment, baseHead: string, reason: string): Post {
  const text = paragraphs(
    `⏳ ${reason} (${shortSha(baseHead)}).`,
    `Minion ${minion.id} brings the base branch in once it is green. To have it fix the failure here instead, run \`gru resume ${minion.id}\`.`,
  );
  return post(minion, `red-base-${baseHead}`, text);
}

export function failureDetails(failures: { name: string; url: string; summary: string; log: string }[]): string {
  const sections = failures.map(({ name, url, summary, log }) =>
    paragraphs(url ? `**[${name}](${url})**` : `**${name}**`, (log || summary) && fenced(log || summary, 'text')),
  );
  return paragraphs(...sections);
}

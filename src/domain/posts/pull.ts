import { fillTemplate } from '../conventions/name-template.ts';
import type { PullText } from '../conventions/pull-text.ts';
import { digest } from '../core/digest.ts';
import type { Assignment } from '../minion/state.ts';
import { fenced, oneLine, paragraphs, sentence, shortSha } from '../text/format.ts';
import { sanitizePlain } from '../text/sanitize.ts';
import { mentionContact } from './lifecycle.ts';
import { type Post, post } from './marker.ts';
import { blockQuote } from './quoting.ts';

const DRAFT_PREFIX = '[DRAFT] ';
const MAX_TITLE = 256;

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

/** Proposes a title or description that Gru will not set itself, because a person has edited it. */
export function proposalComment(minion: Assignment, { title, body }: PullText): Post {
  const text = paragraphs(
    '✏️ **The agent proposes this text, to make a failed check pass.** Gru changes only text that it wrote and that nobody has edited, so apply it yourself if you agree.',
    title && `Title:\n\n${fenced(title, 'text')}`,
    body && `Description:\n\n${fenced(body, 'markdown')}`,
  );
  return post(minion, `proposal-${digest([title, body])}`, text);
}

export function needsReviewComment(minion: Assignment, head: string, turn: number, why: string, quote: string): Post {
  const text = paragraphs(
    `🧑‍⚖️ **This pull request needs human review.** ${sentence(why)}`,
    blockQuote(quote),
    `${mentionContact(minion)}To let Gru merge it, approve commit ${shortSha(head)} or comment \`LGTM\`. An earlier approval does not count. You can also ask for changes, or merge it yourself.`,
  );
  return post(minion, `needs-review-${turn}`, text);
}

export function needsReviewPointer(minion: Assignment, turn: number): Post {
  const text = `🧑‍⚖️ **#${minion.pr} needs human review.** A comment there says why. Approve it to let Gru merge it.`;
  return post(minion, `needs-review-${turn}`, text);
}

export function unwatchedComment(minion: Assignment, turn: number, reason: string): Post {
  const text = paragraphs(
    `⏸️ **Minion ${minion.id} is not watching this pull request.** ${sentence(reason)}`,
    `It will not fix CI, answer feedback or merge until someone runs \`gru resume ${minion.id}\`.`,
  );
  return post(minion, `unwatched-${turn}`, text);
}

export function redBaseComment(minion: Assignment, baseHead: string, reason: string): Post {
  const text = paragraphs(
    `⏳ ${sentence(reason)} The base branch is at ${shortSha(baseHead)}.`,
    `Minion ${minion.id} updates this pull request once the checks of the base branch pass. To have it fix the failure here instead, run \`gru resume ${minion.id}\`.`,
  );
  return post(minion, `red-base-${baseHead}`, text);
}

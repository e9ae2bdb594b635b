import type { PlanReport, ReviewReport } from '../agent/reports.ts';
import { digest } from '../core/digest.ts';
import type { Assignment } from '../minion/state.ts';
import { clip, fenced, listOf, oneLine, paragraphs, withFencesClosed } from '../text/format.ts';
import { EVENT_END, EVENT_START, eventPost, eventYaml } from './events.ts';
import { mentionContact } from './lifecycle.ts';
import { type Post, post, readSignature } from './marker.ts';
import { describeFinding } from './review.ts';

// The comment is the only copy of the plan, so the agent gets exactly what a person approved, including any edits.

export interface Part {
  title: string;
  body: string;
}

const PARTS = '## Sub-issues, filed on approval';
const PART_HEAD = /^### Part \d+: */;
const FOOT = '\n\n---\n\n';
/** Earlier releases did not fold the event. */
const OWN_FOOTER = new RegExp(
  `^.*Comment to have it revised\\..*\n\n(?:${EVENT_START}\n\n)?\`{3}yaml\n[^\`]*\`{3}(?:\n\n${EVENT_END})?$`,
);
const MAX_PARTS = 10;
/** These limits let the longest plan fit in one comment with all of its parts. */
const [MAX_PART, MAX_ASIDE] = [2000, 2500];

/** The text of a plan, without Gru's header and footer. */
export function layOutPlan({ summary, plan, question, parts = [] }: PlanReport): string {
  const sections = parts.slice(0, MAX_PARTS).map(({ title, body }, index) => {
    return paragraphs(
      `### Part ${index + 1}: ${oneLine(title, 200)}`,
      withFencesClosed(clip(body.replace(/^###(?= Part \d)/gm, '####'), MAX_PART)),
    );
  });
  const leftOut = parts.slice(MAX_PARTS).map(({ title }) => `“${oneLine(title, 80)}”`);
  const text = paragraphs(
    withFencesClosed(clip(summary, MAX_ASIDE)),
    withFencesClosed(plan),
    question && `## Open questions\n\n${withFencesClosed(clip(question, MAX_ASIDE))}`,
    leftOut.length > 0 &&
      `## Left out\n\nA plan has ${MAX_PARTS} parts at most, so these will not be filed: ${listOf(leftOut, 10)}.`,
  );
  return paragraphs(withoutHeading(text), sections.length > 1 && paragraphs(PARTS, ...sections.map(withoutHeading)));
}

/** Rewrites the sub-issues heading in an agent's text, so that the text cannot be parsed as the list of parts. */
function withoutHeading(text: string): string {
  return text.replaceAll(PARTS, '## Sub-issues (not filed)');
}

/** `fingerprint` is that of the plan as Gru posts it. It shows later whether a person has edited the comment. */
export function planComment(
  minion: Assignment,
  report: PlanReport,
  isRevised: boolean,
  label: string,
  now: number,
  fingerprint?: string,
): Post {
  const head = `📝 **Minion ${minion.id} has ${isRevised ? 'revised its' : 'a'} plan.**`;
  const foot = paragraphs(
    `${mentionContact(minion)}Comment to have it revised. ${howToApprove(minion, label)}`,
    eventYaml(minion, 'plan', now, { fingerprint }),
  );
  return eventPost(minion, 'plan', `${paragraphs(head, layOutPlan(report))}${FOOT}${foot}`);
}

/** A copy of a plan that a revision is about to replace. Undefined if the plan is as Gru posted it. */
export function editedPlanCopy(minion: Assignment, body: string): Post | undefined {
  const fingerprint = planFingerprint(body);
  if (body.includes(`fingerprint: "${fingerprint}"`)) return undefined;
  const text = paragraphs(
    '📝 **The plan above has been revised.** This copy of its earlier text keeps any edits that people made.',
    '<details><summary>The earlier text</summary>',
    fenced(planText(body), 'markdown'),
    '</details>',
  );
  return post(minion, `plan-copy-${fingerprint}`, text);
}

export function critiqueComment(minion: Assignment, { summary, findings }: ReviewReport): Post {
  const text = paragraphs(
    '🔎 **A second opinion on the plan.** The plan is not revised for it unless you ask for that in a comment.',
    withFencesClosed(summary),
    findings.map(describeFinding).join('\n'),
  );
  return post(minion, 'critique', text);
}

export function planEditedComment(minion: Assignment, version: number, label: string): Post {
  const text = `📝 **The plan has been edited**, so it needs a new approval. ${mentionContact(minion)}${howToApprove(minion, label)}`;
  return post(minion, `plan-edited-${version}`, text);
}

export function partDescription(
  minion: Assignment,
  { body }: Part,
  index: number,
  count: number,
  after: number | undefined,
): Post {
  const text = paragraphs(
    `Part ${index + 1} of ${count} of the approved plan in #${minion.issue}.`,
    body,
    after !== undefined && `Blocked by: #${after}`,
  );
  return { ...post(minion, `part-${index + 1}`, text), allowedEffects: {} };
}

export function splitComment(minion: Assignment, numbers: number[]): Post {
  const names = listOf(
    numbers.map((number) => `#${number}`),
    MAX_PARTS,
  );
  return post(
    minion,
    'split',
    `🧩 **Minion ${minion.id}** has filed ${names}. They are queued, and each starts when the one before it is closed. This issue stays open until you close it.`,
  );
}

export function isPartOfPlan(body: string): boolean {
  return /\/part-\d+$/.test(readSignature(body)?.marker?.key ?? '');
}

export function planFingerprint(body: string): string {
  return digest(planText(body));
}

export function planText(body: string): string {
  const unix = body.replaceAll('\r\n', '\n');
  const text = (readSignature(unix)?.text ?? unix).replace(/^📝 .*\n+/, '');
  const foot = text.lastIndexOf(FOOT);
  // Strip the footer only if it is unchanged. Text that someone added to it counts as a change of the plan.
  const isOwnFooter = foot >= 0 && OWN_FOOTER.test(text.slice(foot + FOOT.length));
  return (isOwnFooter ? text.slice(0, foot) : text).trim();
}

/** The sub-issues in a plan, or none if the plan is one pull request. Parts over the limit are joined to the last. */
export function partsOf(plan: string): Part[] {
  const [, listed = ''] = `\n${plan}`.split(`\n${PARTS}\n`);
  const sections = listed.split(/^(?=### Part \d+:)/m).filter((section) => PART_HEAD.test(section));
  const parts = [...sections.slice(0, MAX_PARTS - 1), sections.slice(MAX_PARTS - 1).join('')]
    .filter(Boolean)
    .map((section) => {
      const [title = '', ...lines] = section.replace(PART_HEAD, '').split('\n');
      return { title: title.trim() || 'Untitled part', body: lines.join('\n').trim() };
    });
  return parts.length > 1 ? parts : [];
}

function howToApprove({ id }: Assignment, label: string): string {
  return `To approve the plan as it is now, comment \`/gru approve\`, add the label \`${label}\`, or run \`gru approve ${id}\`.`;
}

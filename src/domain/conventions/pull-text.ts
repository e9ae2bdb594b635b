import { oneLine, paragraphs } from '../text/format.ts';
import { hasType, toConventional } from './conventional.ts';
import type { Conventions } from './detect.ts';

/** A pull request's title and description from the agent and the conventions. A missing part gets Gru's default. */
export interface PullText {
  title?: string | undefined;
  /** Replaces the summary and the test plan. */
  body?: string | undefined;
}

export interface TitleSources {
  /** The `title` of the agent's report. */
  proposed: string | undefined;
  issueTitle: string;
  /** The subjects of the branch's commits, oldest first. */
  subjects: string[];
}

const MAX_TITLE = 240;
const MAX_TEMPLATE = 8000;
const HEADING = /^(?:#{1,6} +\S.*|\*\*[^*\n]+\*\*:? *)$/gm;
const CHECKBOX = /^\s*[-*] \[[ xX]\] +(.+)$/gm;
/** A template's `Closes #` line without a number. It is removed, since Gru's first line names the issue. */
const EMPTY_REFERENCE =
  /^(?:[-*] )?(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +# *(?:\(issue[^)\n]*\)|<[^>\n]*>)?\.? *$\n*/gim;
/** Best first. */
const SUMMARY_HEADINGS = [/summary|descri|overview/i, /what|why|change|motivation/i];
/** "Type of change" and "Breaking changes" ask for something else. */
const OTHER_HEADING = /\b(?:types?|kind|checklist|breaking|changelog)\b/i;

export function pullTitleFor(
  { style, types }: Pick<Conventions, 'style' | 'types'>,
  sources: TitleSources,
): string | undefined {
  const proposed = cleanTitle(sources.proposed);
  const subjects = sources.subjects.filter((subject) => !/^(?:\S+ )?merge |start work on #/i.test(subject));
  if (style === 'none') return proposed;
  if (style === 'custom') return proposed ?? cleanTitle(subjects[0]);
  const conforming = [sources.issueTitle, ...subjects].find((title) => hasType(title, types));
  return cleanTitle(toConventional(proposed ?? conforming ?? sources.issueTitle, types));
}

export function cleanTitle(title: string | undefined): string | undefined {
  return oneLine(title ?? '', MAX_TITLE) || undefined;
}

/** The description in the form of the repository's template. Undefined if there is no template. */
export function pullBodyFor(
  template: string | undefined,
  { summary, testPlan }: { summary: string; testPlan?: string | undefined },
): string | undefined {
  const blank = withoutHints(template ?? '').slice(0, MAX_TEMPLATE);
  if (!blank) return undefined;
  const headings: string[] = blank.match(HEADING) ?? [];
  const forTests = headings.slice(1).find((heading) => /\btest/i.test(heading));
  const open = headings.filter((heading) => heading !== forTests && !OTHER_HEADING.test(heading));
  const ownSection = testPlan && !forTests && `## Test plan\n\n${testPlan}`;
  if (follows(summary, blank)) return paragraphs(withoutHints(summary), ownSection);
  // The agent did not fill in the template. Leave its checklist unticked, since nobody has confirmed the items.
  const forSummary = SUMMARY_HEADINGS.flatMap((words) => open.filter((heading) => words.test(heading)))[0];
  const filled = blank
    .replace(EMPTY_REFERENCE, '')
    .trim()
    .replace(HEADING, (heading) =>
      paragraphs(heading, heading === forSummary ? summary : heading === forTests && testPlan),
    );
  return paragraphs(!forSummary && `## Summary\n\n${summary}`, filled, ownSection);
}

/**
 * The description that an agent proposes after a failed check. An agent that does not know the `description` field can
 * only use its summary. The summary is used if the check is about the description and the summary looks like one.
 */
export function offeredDescription(
  report: { summary: string; description?: string | undefined },
  failedChecks: string[],
): string | undefined {
  if (report.description?.trim()) return withoutHints(report.description);
  const isAboutText = failedChecks.some((name) => /descri|body|template|checklist|pull.?request|\bpr\b/i.test(name));
  return isAboutText && landmarksOf(report.summary).length > 0 ? withoutHints(report.summary) : undefined;
}

/**
 * Plans the change to the `wanted` title and agent's part of the description. Only text that is still as Gru `wrote` it
 * is replaced. Text that a person has edited is returned in `proposed`, as a suggestion for them.
 */
export function planRewording(
  current: { title: string; body: string },
  wrote: PullText,
  wanted: PullText,
): { fields: PullText; proposed: PullText } {
  // GitHub's editor saves CRLF. The line breaks around the text make it match only as whole lines.
  const body = `\n${current.body.replaceAll('\r\n', '\n')}\n`;
  const [ownLines, wantedLines] = [`\n${wrote.body}\n`, `\n${wanted.body}\n`];
  const hasOwnPart = Boolean(wrote.body) && body.includes(ownLines);
  const hasBody = body.includes(wantedLines) && (!hasOwnPart || wantedLines.includes(ownLines));
  const fields: PullText = {};
  const proposed: PullText = {};
  if (wanted.title && wanted.title !== current.title) {
    if (current.title === wrote.title) fields.title = wanted.title;
    else proposed.title = wanted.title;
  }
  if (wanted.body && !hasBody) {
    if (hasOwnPart) fields.body = body.replace(ownLines, () => wantedLines).slice(1, -1);
    else proposed.body = wanted.body;
  }
  return { fields, proposed };
}

function follows(summary: string, template: string): boolean {
  const own = landmarksOf(summary);
  const wanted = landmarksOf(template);
  return wanted.length > 0 ? wanted.some((landmark) => own.includes(landmark)) : summary.includes(template);
}

function landmarksOf(text: string): string[] {
  const found = [...(text.match(HEADING) ?? []), ...[...text.matchAll(CHECKBOX)].map(([, item = '']) => item)];
  return found.map((landmark) => landmark.replace(/[^\p{L}\d]/gu, '').toLowerCase());
}

/** Removes a template's HTML comments, which are hints for the author. Gru posts nothing hidden, so they would show. */
function withoutHints(text: string): string {
  return text
    .replace(/^\uFEFF/, '')
    .replace(/\r\n?/g, '\n')
    .replace(/(^```[\s\S]*?^```|`[^`\n]+`)|<!--[\s\S]*?-->/gm, '$1')
    .replace(/\n{3,}/g, '\n\n')
    .trim();
}

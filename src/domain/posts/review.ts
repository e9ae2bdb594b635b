import type { ReviewReport } from '../agent/reports.ts';
import { paragraphs, withFencesClosed } from '../text/format.ts';

type Finding = ReviewReport['findings'][number];

export interface ReviewLayout {
  body: string;
  comments: { path: string; line: number; text: string }[];
}

interface Hunk {
  path: string | undefined;
  from: number;
  to: number;
}

const PART = /^--- .*\n\+\+\+ (?:b\/(.*?)\t?|.*)$|^@@ -\S+ \+(\d+)(?:,(\d+))? @@/gm;

/**
 * Splits a review into inline comments and a body. GitHub rejects the whole review if one comment is outside the diff,
 * so such findings go in the body.
 */
export function layOutReview({ summary, findings }: ReviewReport, diff: string): ReviewLayout {
  const hunks = hunksOf(diff);
  const comments: ReviewLayout['comments'] = [];
  const rest: string[] = [];
  for (const finding of findings) {
    const { path, line } = finding;
    if (path && line && hunks.some((hunk) => hunk.path === path && line >= hunk.from && line < hunk.to))
      comments.push({ path, line, text: `**${finding.severity}**: ${withFencesClosed(finding.body)}` });
    else rest.push(describeFinding(finding));
  }
  const verdict = findings.length === 0 && !/\bno findings\b/i.test(summary) && 'No findings.';
  return { body: paragraphs(withFencesClosed(summary), ...rest, verdict), comments };
}

export function describeFinding({ severity, path, line, body }: Finding): string {
  // Indented, so that further paragraphs and code stay in the list item.
  const text = body.replace(/\n(?=.)/g, '\n  ');
  return `- **${severity}**${path ? ` \`${path}${line ? `:${line}` : ''}\`` : ''}: ${text}`;
}

function hunksOf(diff: string): Hunk[] {
  const hunks: Hunk[] = [];
  let path: string | undefined;
  for (const [, file, start, count = '1'] of diff.matchAll(PART)) {
    if (start) hunks.push({ path, from: Number(start), to: Number(start) + Number(count) });
    else path = file;
  }
  return hunks;
}

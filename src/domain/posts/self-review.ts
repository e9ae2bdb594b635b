import type { ReviewReport, WorkReport } from '../agent/reports.ts';
import { clip, oneLine, paragraphs, plural, sentence, withFencesClosed } from '../text/format.ts';
import { describeFinding } from './review.ts';

// One round of self-review, for the pull request's description. The workflow's state holds it, so its size is limited.

const MAX_FINDINGS = 10;
const MAX_FINDING = 400;
const MAX_SUMMARY = 1500;

export function describeCleanRound({ summary }: ReviewReport): string {
  const said = oneLine(summary, MAX_SUMMARY);
  return /^no findings\b/i.test(said) ? said : `No findings. ${said}`.trim();
}

export function describeUnfinishedRound(reason: string): string {
  return `The review was not completed. ${sentence(reason)}`;
}

/** Says what the review found, and what the implementing agent did about it. */
export function describeFixedRound(findings: ReviewReport['findings'], { summary }: WorkReport): string {
  const lines = findings
    .slice(0, MAX_FINDINGS)
    .map((finding) => describeFinding({ ...finding, body: oneLine(finding.body, MAX_FINDING) }));
  if (findings.length > MAX_FINDINGS) lines.push(`- ${findings.length - MAX_FINDINGS} more, not listed here`);
  return paragraphs(
    `The review had ${plural(findings.length, 'finding')}:`,
    lines.join('\n'),
    'What the agent did about that:',
    withFencesClosed(clip(summary.trim(), MAX_SUMMARY)) || 'It did not say.',
  );
}

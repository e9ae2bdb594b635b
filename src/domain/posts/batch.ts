import { toConventional } from '../conventions/conventional.ts';
import type { Conventions } from '../conventions/detect.ts';
import { fillTemplate } from '../conventions/name-template.ts';
import { pullBodyFor } from '../conventions/pull-text.ts';
import type { BatchEnding } from '../landing/state.ts';
import { paragraphs, plural } from '../text/format.ts';
import { sanitizePlain } from '../text/sanitize.ts';
import { labPost, type Post } from './marker.ts';

// The texts of a batch's temporary pull request. They name the members by number only, and allow no mention.

/** `template` is `pr.title`. A batch has no issue, so a template that names one is not used. */
export function batchTitle(
  { style, types }: Pick<Conventions, 'style' | 'types'>,
  template: string | undefined,
  count: number,
): string {
  const plain = `Test a batch of ${plural(count, 'pull request')}`;
  const fits = template && !/\{\{\s*issue\s*\}\}/.test(template);
  const title = style === 'conventional' ? toConventional(plain, types, 'chore') : plain;
  if (!fits) return title;
  // A template that starts with its own text brings its own type.
  const inner = /^\{\{\s*title\s*\}\}/.test(template) ? title : plain.toLowerCase();
  return sanitizePlain(fillTemplate(template, { id: 'batch', issue: '', title: inner }));
}

export function batchDescription(id: number, base: string, prs: number[], template: string | undefined): Post {
  const summary = paragraphs(
    '**Nobody needs to review or merge this pull request.** It is temporary, and Gru closes it and deletes its branch.',
    `It lets CI test these pull requests together on top of \`${base}\`, in this order:`,
    prs.map((pr, index) => `${index + 1}. #${pr}`).join('\n'),
    'If CI passes, Gru merges each of them separately. Gru does not read comments here. To hold one of them, say so on that pull request.',
  );
  const testPlan = 'CI runs on this pull request.';
  return labPost(`batch/${id}`, pullBodyFor(template, { summary, testPlan }) ?? summary);
}

const ENDINGS: Record<BatchEnding | 'left', string> = {
  merged: 'CI passed, and Gru has merged each pull request of this batch separately.',
  red: 'CI failed, so Gru tests these pull requests in smaller groups to find the cause.',
  'base-red': 'CI failed on checks that fail on the base too, so these pull requests wait until the base is green.',
  untestable: 'CI gave no result for this batch, so its pull requests land one at a time.',
  changed: 'The base or a pull request of this batch changed, so Gru tests the unmerged ones again.',
  left: 'The landing queue that opened this batch was stopped, so the batch is no longer needed.',
};

export function batchEndedComment(id: number, ending: BatchEnding | 'left'): Post {
  return labPost(`batch/${id}/ended`, `🚦 ${ENDINGS[ending]}`);
}

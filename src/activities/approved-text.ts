import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../domain/errors.ts';
import type { Assignment } from '../domain/minion.ts';
import type { TaskFile } from '../domain/reports.ts';
import { readIssue } from '../github/issues.ts';
import { readJson, writeJson } from '../os/files.ts';
import type { Site } from './site.ts';

type IssueText = TaskFile['issue'];

const issueText = z.object({ number: z.number(), title: z.string(), body: z.string() });

export async function recordApproved({ dir }: Site, { number, title, body }: IssueText): Promise<void> {
  await writeJson(join(dir, 'issue.json'), { number, title, body });
}

/** A Lab that took the Minion over has no record, and may use GitHub's text only if it is still the approved one. */
export async function readApproved(site: Site, minion: Assignment): Promise<IssueText> {
  const recorded = await readJson(join(site.dir, 'issue.json'), issueText);
  if (recorded) return recorded;
  const issue = await readIssue(site.api, minion.issue);
  if (!issue || fingerprint(issue) !== minion.approved) {
    const remedy = `Put the text back, or start afresh with \`gru do ${minion.issue} --force-new\`.`;
    throw new GruError('refused', `The issue was edited, and this Lab has no copy of the approved text. ${remedy}`);
  }
  await recordApproved(site, issue);
  return { number: issue.number, title: issue.title, body: issue.body };
}

/** All that the workflow's history holds of the text. */
export function fingerprint({ title, body }: IssueText): string {
  return createHash('sha256')
    .update(JSON.stringify([title, body]))
    .digest('hex');
}

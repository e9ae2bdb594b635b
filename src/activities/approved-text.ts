import { join } from 'node:path';
import { z } from 'zod';
import type { Assignment } from '../domain/minion.ts';
import type { TaskFile } from '../domain/reports.ts';
import { visibleTitle } from '../domain/visible.ts';
import { fingerprint } from '../github/issue-text.ts';
import { readIssue } from '../github/issues.ts';
import { visibleText } from '../github/markdown.ts';
import { readJson, writeJson } from '../os/files.ts';
import type { Site } from './site.ts';

const issueText = z.object({ number: z.number(), title: z.string(), body: z.string() });

/**
 * The issue as an agent may have it. If GitHub's text is no longer the approved one, `isEdited` is set and the text
 * is the last that an agent was given here, which is for a run that has already begun.
 */
export async function readApproved(
  { api, dir }: Site,
  minion: Assignment,
): Promise<{ issue: TaskFile['issue']; isEdited: boolean }> {
  const record = join(dir, 'issue.json');
  const current = await readIssue(api, minion.issue);
  if (current && fingerprint(current) === minion.approved) {
    const issue = { number: minion.issue, title: visibleTitle(current.title), body: visibleText(current.body) };
    await writeJson(record, issue);
    return { issue, isEdited: false };
  }
  const issue = (await readJson(record, issueText)) ?? { number: minion.issue, title: minion.title, body: '' };
  return { issue, isEdited: true };
}

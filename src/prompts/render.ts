import { fileURLToPath } from 'node:url';
import { Liquid } from 'liquidjs';
import { mapStrings } from '../domain/map-strings.ts';
import type { Assignment } from '../domain/minion.ts';
import type { Task, TaskFile } from '../domain/reports.ts';

export type PromptFeedback = TaskFile['feedback'][number] & {
  /** What was said before it in its thread. */
  earlier?: { author: string; body: string }[];
};

/** All that a prompt is made from. */
export interface Brief {
  task: Task;
  minion: Assignment;
  issue: TaskFile['issue'];
  feedback: PromptFeedback[];
  /** The variables that only this task's template has. */
  extras: Record<string, unknown>;
}

export interface Prompts {
  render(brief: Brief): Promise<string>;
}

/** The tags that say whose words they hold. Those within them, such as `<body>`, are common in issues and lead nowhere. */
const FRAME = /<(?=\s{0,20}\/?\s{0,20}(?:issue|feedback|earlier|failure|diff)(?![\w-]))/gi;

export function createPrompts(): Prompts {
  const root = fileURLToPath(new URL('../prompts/templates', import.meta.url));
  const liquid = new Liquid({
    root,
    extname: '.md',
    cache: true,
    strictVariables: true,
    strictFilters: true,
    lenientIf: true,
  });
  return {
    // Values are inserted and never parsed, so `{{ }}` in an issue stays text.
    render: async (brief) =>
      `Task: ${brief.task}\n\n${await liquid.renderFile(brief.task, mapStrings(variablesOf(brief), asText))}`,
  };
}

function asText(value: string): string {
  return value.replace(FRAME, '&lt;');
}

function variablesOf({ minion, issue, feedback, extras }: Brief): Record<string, unknown> {
  return {
    minion_id: minion.id,
    repo_owner: minion.repo.owner,
    repo_name: minion.repo.name,
    branch_name: minion.branch,
    base_branch: minion.base,
    issue_number: issue.number,
    issue_title: issue.title,
    issue_body: issue.body,
    pr_number: minion.pr ?? '',
    feedback: feedback.map((item) => ({ earlier: [], ...item })),
    ...extras,
  };
}

import { z } from 'zod';
import { ALL_LABELS, LABELS, labelKey } from '../domain/issue/labels.ts';
import { BUILT_IN_CHORES } from '../domain/queue/chores.ts';
import { count, flag, oneOf, table, text, textList, watchedRepo } from './values.ts';

// The config tables of optional features, which are off by default.

export const plan = table({
  always: flag.default(false).describe('Every Minion plans first, and waits for a go-ahead.'),
  critique: flag.default(false).describe('Post a second opinion beside each plan, by `tasks.review-plan.agent`.'),
});

export const adopt = table({
  authors: textList.default([]).describe('Logins, such as `dependabot[bot]`, whose pull requests are picked up.'),
  merge: flag.default(false).describe('Merge those when they pass the gate.'),
});

const labelName = text
  .max(50, 'must have 50 characters at most')
  .refine((name) => !name.includes(','), 'must not have a comma');

export const labels = table(
  Object.fromEntries(
    ALL_LABELS.map((label) => [
      labelKey(label),
      label === 'todo'
        ? labelName.optional().describe('The same as `daemon.label`, and goes before it.')
        : labelName.default(LABELS[label].name).describe(`${LABELS[label].description}.`),
    ]),
  ),
).superRefine((names, context) => {
  // `approved` may share its name with `todo`: some teams use one label to start work with or without a plan.
  const entries = Object.entries(names).filter(([key]) => key !== 'approved' || names.approved !== names.todo);
  for (const [key, name] of entries) {
    const [first] = entries.find(([, other]) => other?.toLowerCase() === name?.toLowerCase()) ?? [];
    if (name && first !== key)
      context.addIssue({ code: 'custom', path: [key], message: `is already the name of labels.${first}` });
  }
});

const choreTable = table({
  cron: text
    .regex(
      /^(@(hourly|daily|weekly|monthly|yearly|every \w+)|([\w*,/-]+ +){4}[\w*,/-]+)$/,
      'must be a cron line, such as "0 3 * * 1" or "@daily"',
    )
    // If both are set, cron runs on either day, but Temporal runs only on days that match both.
    .refine(
      (line) => !/^(\S+ +){2}[^* ]\S* +\S+ +[^* ]/.test(line),
      'may name days of the month or of the week, but not both',
    )
    .describe('When it runs, in the Lab’s time zone.'),
  repos: z
    .array(watchedRepo, 'must be a list, such as ["owner/repo"]')
    .optional()
    .describe('Where it runs; `daemon.repos` if not set.'),
  prompt: text
    .optional()
    .describe('What to do: text, or the name of one of your own prompts. Not needed for a built-in chore.'),
  result: oneOf(['pr', 'issues']).optional().describe('What it makes: `pr` if not set, or `issues`.'),
  agent: text.optional().describe('The agent; `agent.default` if not set.'),
  auto_merge: flag.default(false).describe('Merge its pull request once that passes the gate.'),
  max_issues: count(1).default(3).describe('The most issues that one run files.'),
});

export const chores = z.record(z.string(), choreTable, 'must be a table').superRefine((tables, context) => {
  for (const [name, { prompt, repos }] of Object.entries(tables)) {
    const refuse = (message: string): void => context.addIssue({ code: 'custom', path: [name], message });
    if (!/^[a-z\d][a-z\d-]{0,39}$/.test(name)) refuse('must be named with small letters, digits and hyphens');
    else if (!prompt && !BUILT_IN_CHORES.includes(name))
      refuse(`needs a prompt; the built-in chores are ${BUILT_IN_CHORES.join(', ')}`);
    else if (!prompt && name === 'report-errors' && (repos?.length !== 1 || repos[0]?.endsWith('*')))
      refuse('needs repos, with the one repository to report to');
  }
});

import { z } from 'zod';
import { REPORTS } from '../domain/agent/reports.ts';
import {
  branchTemplate,
  commitPrefix,
  count,
  duration,
  flag,
  listOf,
  oneOf,
  pullLabel,
  reviewer,
  table,
  text,
  textList,
  titleTemplate,
  toThreshold,
} from './values.ts';

// The tables that say how a Minion works.

export const agentTable = table({
  command: textList
    .refine(([program]) => Boolean(program), 'must start with the program to run')
    .optional()
    .describe('A program and its arguments, to run as the agent.'),
  acp: textList
    .refine(([program]) => Boolean(program), 'must start with the program to run')
    .optional()
    .describe('A program and its arguments that speak the Agent Client Protocol, to run as the agent.'),
  backend: text.optional().describe('The built-in agent that this one is, such as a second account of `claude`.'),
  binary: text.optional().describe('Where a built-in agent’s program is, if not on `PATH`.'),
  model: text.optional().describe('The model that it is asked to use.'),
  args: textList.optional().describe('More arguments for it.'),
  env: z
    .record(z.string(), z.string('must be text in quotes'), 'must be a table')
    .optional()
    .describe('Variables added to its environment.'),
  ci_fix_max_turns: count(1).optional().describe('The most turns that it may take to fix CI.'),
});

export const agent = table({
  default: text.default('claude').describe('The agent that Minions use.'),
  fallback: textList.default([]).describe('The agents that take over, in order, while one cannot work.'),
  sandbox: oneOf(['auto', 'strict', 'off']).default('auto').describe('What an agent can see and change.'),
  silence_warning: duration(100).prefault('5m').describe('The silence after which an agent is warned about.'),
  silence_timeout: duration(100).prefault('15m').describe('The silence after which it is ended and resumed.'),
});

const taskTable = table({
  agent: text.optional().describe('The agent for this task; the Minion’s own if not set.'),
  model: text.optional().describe('The model for this task, unless a fallback agent has taken over.'),
});

export const tasks = z.record(z.string(), taskTable, 'must be a table').superRefine((tables, context) => {
  for (const name of Object.keys(tables).filter((each) => !Object.hasOwn(REPORTS, each))) {
    context.addIssue({
      code: 'custom',
      path: [name],
      message: `is not a task; they are ${Object.keys(REPORTS).join(', ')}`,
    });
  }
});

export const sandbox = table({
  hide: textList.default([]).describe('More files and folders to keep out of an agent’s sight.'),
  show: listOf(text).default([]).describe('Files and folders to unhide, such as a package registry’s login.'),
  writable: textList
    .default([])
    .describe('With `strict`: the folders, such as caches, that it may write besides its worktree.'),
  domains: textList.default([]).describe('With `strict`: the hosts that it may reach besides its model’s.'),
});

const dollars = z.number('must be a number, without quotes or a $').positive('must be above 0');

export const budget = table({
  issue_usd: dollars.optional().describe('The most dollars for one issue.'),
  issue_tokens: count(1).optional().describe('The most tokens for one issue.'),
  issue_time: duration(1000).optional().describe('The most agent time for one issue.'),
  issue_commits: count(1).default(50).describe('The most commits on one issue’s branch.'),
  issue_ci_runs: count(1).default(20).describe('The most pushes and re-runs that start CI for one issue.'),
  day_usd: dollars.optional().describe('The most dollars that this Lab spends in a day.'),
  day_tokens: count(1).optional().describe('The most tokens that it spends in a day.'),
  day_time: duration(1000).optional().describe('The most agent time that it spends in a day.'),
});

export const git = table({
  commit_prefix: commitPrefix
    .optional()
    .describe('What commit subjects start with, its last space included; may be empty.'),
  branch: branchTemplate.optional().describe('The name of a Minion’s branch.'),
  sign_off: flag.optional().describe('Add `Signed-off-by` to commits.'),
});

export const review = table({ rounds: count(0).default(1).describe('Rounds of self-review; 0 for none.') });

export const pr = table({
  early_draft: flag.default(false).describe('Open the draft PR at the claim.'),
  title: titleTemplate.optional().describe('The PR’s title.'),
  labels: listOf(pullLabel).default([]).describe('Labels to put on the PR.'),
  reviewers: listOf(reviewer).default([]).describe('Who is asked to review it: logins, or `org/team`.'),
});

export const ci = table({
  max_fix_attempts: count(0).default(2).describe('Attempts to fix red CI before asking a person.'),
  max_reruns: count(0).default(3).describe('Reruns of a job whose failure was not the change’s fault.'),
  rerun_backoff: duration()
    .prefault('30s')
    .describe('The wait before the second such rerun; it doubles for each further one.'),
  timeout: duration(1000).prefault('30m').describe('How long CI may go without progress.'),
  grace: duration().prefault('2m').describe('How long to wait for a first check to appear.'),
  ignore: listOf(text).default([]).describe('Globs of the names of checks that never count.'),
  required: listOf(text).default([]).describe('Names or globs of checks that must pass, beside the branch rules’.'),
});

export const feedback = table({
  settle: duration().prefault('10s').describe('The quiet time after a comment, so that several get one answer.'),
  max_bot_rounds: count(0).default(5).describe('Rounds of answering bots alone.'),
});

export const merge = table({
  auto: flag.default(false).describe('Merge every PR that passes the gate.'),
  method: oneOf(['squash', 'merge', 'rebase']).optional().describe('How to merge; one that is allowed if not set.'),
  confidence_threshold: z
    .number('must be a number from 1 to 10, without quotes')
    .transform(toThreshold)
    .prefault(8)
    .describe('The judge’s confidence that stands in for an approval, from 1 to 10.'),
  hold_labels: listOf(text)
    .default([
      'do-not-merge*',
      'dont-merge',
      'no-merge',
      'dnm',
      'hold',
      'on-hold',
      'wip',
      'work-in-progress',
      'blocked',
    ])
    .describe('Labels that hold the merge. Case, punctuation and a prefix such as `status:` do not matter.'),
  protected_paths: textList
    .default([])
    .describe('Globs of more files whose change always needs a person, beside CI’s and Gru’s own.'),
  without_ci: flag.default(false).describe('Let a repository with no CI merge without a person’s approval.'),
  docs_only: flag.default(false).describe('Merge a PR that passes the gate and changes only documentation, unasked.'),
  docs_paths: textList.default(['*.md', '*.rst', '*.adoc']).describe('Globs of what counts as documentation.'),
  up_to_date: oneOf(['own', 'always', 'never'])
    .default('own')
    .describe('What a PR is tested with before Gru merges it: Gru’s own merges, the whole base, or nothing more.'),
  max_batch: count(1)
    .max(100, 'must be 100 or less')
    .default(16)
    .describe('The most PRs that are tested together; 1 for no batches.'),
  keep_updated: flag.default(false).describe('Also update a branch that is behind when nobody is about to merge it.'),
  guard_base: flag
    .default(false)
    .describe('If a merge of Gru’s turns the base red, hold the others and open a revert.'),
});

export const trust = table({ bots: textList.default([]).describe('Logins of bots whose feedback is answered.') });

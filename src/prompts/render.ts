import { fileURLToPath } from 'node:url';
import { Liquid } from 'liquidjs';
import type { AgentTask, TaskFile } from '../domain/agent/reports.ts';
import type { CommitStyle } from '../domain/conventions/commits.ts';
import type { Assignment } from '../domain/minion/state.ts';
import { clip, paragraphs } from '../domain/text/format.ts';
import { mapStrings } from '../domain/text/map-strings.ts';
import { blanksFor, type PromptSource } from './source.ts';
import { checkVariables, fill, variablesIn } from './template.ts';
import { SYMPHONY_VARIABLES } from './workflow.ts';

export type PromptFeedback = TaskFile['feedback'][number] & {
  /** The earlier comments in its thread. */
  earlier?: { author: string; body: string }[];
};

/** How to work in this repository, on this machine. */
export interface RepositoryInput {
  /** Absent for a task that commits nothing, or that works in the user's own folder. */
  style: CommitStyle | undefined;
  /** Warnings about what is missing from the worktree. */
  warnings: string[];
  ports: { min: number; max: number };
}

/** Everything that a prompt is rendered from. */
export interface PromptInput {
  task: AgentTask;
  minion: Assignment;
  repository?: RepositoryInput;
  issue: TaskFile['issue'];
  plan?: string | undefined;
  feedback: PromptFeedback[];
  /** The variables that only this task's template has. */
  extras: Record<string, unknown>;
}

/**
 * A user's instructions for a task. They replace Gru's instructions, but not its rules, the report format or the task's
 * material.
 */
export interface Override {
  source: PromptSource;
  /** Variables in addition to those of the `PromptInput`. */
  variables: Record<string, unknown>;
}

export interface Prompts {
  render(input: PromptInput, override?: Override): Promise<string>;
}

const MAX_TEMPLATE = 6000;

/**
 * Matches the tags that mark who wrote a piece of text, so that they can be escaped. Inner tags such as `<body>` are
 * left alone: they are common in issues and harmless.
 */
const SOURCE_TAG = /<(?=\s{0,20}\/?\s{0,20}(?:issue|feedback|earlier|failure|diff|plan)(?![\w-]))/gi;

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
    async render(input, override) {
      const variables = mapStrings(variablesOf(input), escapeTags);
      const custom = override && (await instructionsOf(override, variables));
      const quoted = override && custom && quotesIssue(override.source, custom, input.issue);
      const scope = { ...variables, custom, custom_has_issue: quoted };
      const text: string = await liquid.renderFile(input.task, scope);
      // If the template does not include the user's instructions, append them.
      const rest = custom && !text.includes(custom) && (await liquid.renderFile('_custom', scope));
      return paragraphs(`Task: ${input.task}`, text, rest);
    },
  };
}

async function instructionsOf({ source, variables }: Override, fromInput: Record<string, unknown>): Promise<string> {
  const all = { ...blanksFor(source), ...mapStrings(variables, escapeTags), ...fromInput };
  checkVariables(source, [...Object.keys(all).filter((name) => name !== 'issue'), ...SYMPHONY_VARIABLES]);
  return fill(source, all);
}

/** Whether the user's instructions already include the issue's text. */
function quotesIssue(source: PromptSource, custom: string, { title, body }: PromptInput['issue']): boolean {
  const namesBody = variablesIn(source).some(({ name }) => name === 'issue_body' || name === 'issue.description');
  return namesBody && [title, body].every((text) => custom.includes(escapeTags(text)));
}

function escapeTags(value: string): string {
  return value.replace(SOURCE_TAG, '&lt;');
}

function variablesOf({ minion, repository, issue, plan, feedback, extras }: PromptInput): Record<string, unknown> {
  const style = repository?.style;
  return {
    conventions: {
      prefix: style?.prefix.trim() ?? '',
      style: style?.style ?? 'none',
      types: style?.types ?? [],
      sources: style?.sources ?? [],
      examples: style?.examples ?? [],
      sign_off: style?.signOffAs !== undefined,
      hook_manager: style?.hookManager ?? '',
      template: clip(style?.template?.trim() ?? '', MAX_TEMPLATE),
    },
    worktree_warnings: repository?.warnings ?? [],
    ports: repository ? `${repository.ports.min} to ${repository.ports.max}` : '',
    minion_id: minion.id,
    repo_owner: minion.repo.owner,
    repo_name: minion.repo.name,
    branch_name: minion.branch,
    base_branch: minion.base,
    issue_number: issue.number,
    issue_title: issue.title,
    issue_body: issue.body,
    plan: plan ?? '',
    is_approved: minion.plan !== undefined,
    pr_number: minion.pr ?? '',
    feedback: feedback.map((item) => ({ earlier: [], ...item })),
    ...extras,
  };
}

import { z } from 'zod';
import { decodeText } from '../config/decode-text.ts';
import { listKeys } from '../config/keys.ts';
import { HOLD_NOTE } from '../config/limit-names.ts';
import { count } from '../config/values.ts';
import { GruError } from '../domain/core/errors.ts';
import { errorAtLine, type FrontMatterFile, readFrontMatter } from './front-matter.ts';
import { REPO_SETTINGS, type RepoSettings } from './limits.ts';
import { type PromptSource, VARIABLES } from './source.ts';
import { checkVariables } from './template.ts';
import { reviewSettings } from './unclear-limits.ts';

export type HookName = 'after_create' | 'before_run' | 'after_run' | 'before_remove';

/** A repository's `WORKFLOW.md`, in Symphony's format. */
export interface WorkflowFile {
  prompt?: PromptSource | undefined;
  hooks: Partial<Record<HookName, string>> & { timeout_ms: number };
  limits: RepoSettings;
  /** Keys that seem to be meant for Gru, have no effect, and are not limits. */
  ignored: string[];
  /** One sentence for each setting that looks like a limit and that Gru could not understand. */
  unclearLimits: string[];
}

export const WORKFLOW_FILE = 'WORKFLOW.md';
export const NO_WORKFLOW_FILE: WorkflowFile = {
  hooks: { timeout_ms: 60_000 },
  limits: {},
  ignored: [],
  unclearLimits: [],
};

export const SYMPHONY_VARIABLES = [
  'attempt',
  ...'id native_ref identifier title description priority state branch_name url assignee_id labels blocked_by dispatchable created_at updated_at'
    .split(' ')
    .map((field) => `issue.${field}`),
];

const NESTED = 'must hold keys with values, indented below it';
/**
 * Matches `git clone URL .`, which Gru skips. Symphony's `after_create` clones into an empty workspace, but a worktree
 * already has the files.
 */
const CLONE_HERE = /^[ \t]*git clone[ \t][^\n;&|]*[ \t]\.\/?(?=[ \t]*(?:$|&&|;))/gm;
/** Matches a line with an unquoted template or an unquoted login that starts with `@`. */
const UNQUOTED = /\b(?:commit_prefix|branch|title)\s*:\s+[^\s"']|(?:^\s*-|[[,])\s*@/;
const CUT_AT_HASH = /^\s+(commit_prefix|branch|title)\s*:(|\s[^"'#]*)\s#\{\{/;
const script = z.string('must be a shell script; put it in quotes or after a |');

const head = z.object(
  {
    hooks: z
      .object(
        {
          after_create: script.transform((text) => text.replace(CLONE_HERE, ':')).optional(),
          before_run: script.optional(),
          after_run: script.optional(),
          before_remove: script.optional(),
          timeout_ms: count(1).max(3_600_000, 'must be 3600000 or less').default(NO_WORKFLOW_FILE.hooks.timeout_ms),
        },
        NESTED,
      )
      .prefault({}),
    gru: z.object(REPO_SETTINGS, NESTED).default({}),
  },
  'must be keys with values, such as "hooks: …"',
);

/** Throws a `refused` GruError with the line and the cause. */
export function parseWorkflowFile(bytes: Uint8Array): WorkflowFile {
  const workflow = parseSettings(bytes);
  if (workflow.prompt) checkVariables(workflow.prompt, [...VARIABLES, ...SYMPHONY_VARIABLES, 'feedback']);
  return workflow;
}

/** The same as `parseWorkflowFile`, but it does not check the prompt. */
export function parseSettings(bytes: Uint8Array): WorkflowFile {
  const { head: known, yaml, body, line } = readHead(bytes);
  const lines = linesOf(bytes);
  checkComments(lines.slice(0, line - 1), known.gru);
  // `body` has lost the indent of its first line, which may be what makes it a code block.
  const { unclear, ignored, limits } = reviewSettings(
    { yaml, body: lines.slice(line - 1).join('\n'), line },
    known.gru,
  );
  const prompt: PromptSource = { origin: 'repo', file: WORKFLOW_FILE, line, template: body, requires: [], params: [] };
  return {
    prompt: body ? prompt : undefined,
    hooks: known.hooks,
    limits,
    ignored,
    unclearLimits: unclear.map((each) => errorAtLine(WORKFLOW_FILE, each.line, each.text).message),
  };
}

export function warningsOf({ unclearLimits, ignored }: Pick<WorkflowFile, 'unclearLimits' | 'ignored'>): string[] {
  return [
    ...(unclearLimits.length > 0 ? [[...unclearLimits, HOLD_NOTE].join(' ')] : []),
    ...ignored.map(describeIgnored),
  ];
}

function describeIgnored(name: string): string {
  const isConfigKey = (key: string): boolean => listKeys().some(([known]) => known === key);
  if (name.startsWith('gru.') && isConfigKey(name.slice('gru.'.length)))
    return `${WORKFLOW_FILE}: a repository cannot set \`${name}\`, so Gru ignores it. Only config.toml can set it.`;
  if (isConfigKey(name)) return `${WORKFLOW_FILE}: Gru ignores \`${name}\`, because it is not indented under \`gru:\`.`;
  return `${WORKFLOW_FILE}: Gru has no setting \`${name}\`, and ignores it.`;
}

/** Adds a hint for common mistakes, because the YAML parser's errors do not say what to do. */
function readHead(bytes: Uint8Array): FrontMatterFile<z.output<typeof head>> {
  try {
    return readFrontMatter(bytes, WORKFLOW_FILE, head);
  } catch (cause) {
    if (!(cause instanceof GruError)) throw cause;
    const line = /line (\d+): the front matter is not valid YAML/.exec(cause.message)?.[1];
    if (line && /^ *\t/.test(linesOf(bytes)[Number(line) - 1] ?? ''))
      throw new GruError('refused', `${cause.message} Indent with spaces.`, { cause });
    if (line && cause.message.includes('must be unique'))
      throw new GruError('refused', `${cause.message} Write each key only once.`, { cause });
    if (!line || !UNQUOTED.test(linesOf(bytes)[Number(line) - 1] ?? '')) throw cause;
    const hint = 'YAML needs quotes around a value that starts with {{, [ or @, or holds a colon.';
    throw new GruError('refused', `${cause.message} ${hint}`, { cause });
  }
}

/** Rejects a template cut short by a YAML comment: `title: Fixes #{{ issue }}` is valid YAML, but means "Fixes". */
function checkComments(lines: string[], { git, pr }: RepoSettings): void {
  const read: Record<string, unknown> = { ...git, title: pr?.title };
  for (const [index, line] of lines.entries()) {
    const [, key, kept = ''] = CUT_AT_HASH.exec(line) ?? [];
    if (key && (read[key] ?? '') === kept.trim())
      throw errorAtLine(WORKFLOW_FILE, index + 1, `${key} needs quotes, or YAML takes all from the # on for a comment`);
  }
}

function linesOf(bytes: Uint8Array): string[] {
  return decodeText(bytes, WORKFLOW_FILE).split('\n');
}

import { z } from 'zod';
import { decodeText } from '../config/decode-text.ts';
import { count } from '../config/values.ts';
import { GruError } from '../domain/core/errors.ts';
import { errorAtLine, type FrontMatterFile, readFrontMatter } from './front-matter.ts';
import { REPO_SETTINGS, type RepoSettings, unknownLimits } from './limits.ts';
import { type PromptSource, VARIABLES } from './source.ts';
import { checkVariables } from './template.ts';

export type HookName = 'after_create' | 'before_run' | 'after_run' | 'before_remove';

/** A repository's `WORKFLOW.md`, in Symphony's format. */
export interface WorkflowFile {
  prompt?: PromptSource | undefined;
  hooks: Partial<Record<HookName, string>> & { timeout_ms: number };
  limits: RepoSettings;
  /** Unknown keys under `gru:`. They have no effect. */
  ignored: string[];
}

export const WORKFLOW_FILE = 'WORKFLOW.md';
export const NO_WORKFLOW_FILE: WorkflowFile = { hooks: { timeout_ms: 60_000 }, limits: {}, ignored: [] };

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
  const { head: known, body, line } = readHead(bytes);
  checkComments(linesOf(bytes).slice(0, line - 1), known.gru);
  const written = readFrontMatter(bytes, WORKFLOW_FILE, z.object({ gru: z.unknown().optional() })).head;
  const prompt: PromptSource = { origin: 'repo', file: WORKFLOW_FILE, line, template: body, requires: [], params: [] };
  checkVariables(prompt, [...VARIABLES, ...SYMPHONY_VARIABLES, 'feedback']);
  return {
    prompt: body ? prompt : undefined,
    hooks: known.hooks,
    limits: known.gru,
    ignored: unknownLimits(written.gru),
  };
}

/** Adds a hint about quoting, because the YAML parser's error for a missing quote does not say what to do. */
function readHead(bytes: Uint8Array): FrontMatterFile<z.output<typeof head>> {
  try {
    return readFrontMatter(bytes, WORKFLOW_FILE, head);
  } catch (cause) {
    if (!(cause instanceof GruError)) throw cause;
    const line = /line (\d+): the front matter is not valid YAML/.exec(cause.message)?.[1];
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

import { z } from 'zod';
import { errorAtLine, readFrontMatter } from './front-matter.ts';
import type { Template } from './template.ts';

export interface PromptSource extends Template {
  name?: string | undefined;
  origin: 'repo' | 'built-in' | 'global' | 'literal';
  description?: string | undefined;
  requires: ('issue' | 'pr')[];
  params: { name: string; description?: string | undefined; required: boolean }[];
}

/** The variables that every prompt may use. A variable that does not apply is empty. */
export const VARIABLES = [
  'issue_number',
  'issue_title',
  'issue_body',
  'labels',
  'pr_number',
  'pr_title',
  'pr_body',
  'repo_owner',
  'repo_name',
  'worktree_path',
  'minion_dir',
  'branch_name',
  'base_branch',
  'cwd',
  'minion_id',
  'minion_attribution_instruction',
];

const text = z.string('must be text');
const requirement = text
  .trim()
  .toLowerCase()
  .pipe(z.enum(['issue', 'pr'], 'may list only issue and pr'));
const param = z.object(
  {
    name: text.trim().min(1, 'must not be empty'),
    description: text.optional(),
    required: z.boolean('must be true or false').default(false),
  },
  'must list entries such as "- name: target"',
);
const head = z.object(
  {
    description: text.trim().optional(),
    requires: z.preprocess((value) => [value ?? []].flat(), z.array(requirement)),
    params: z.array(param, 'must be a list').default([]),
  },
  'must be keys with values, such as "description: …"',
);

export function parsePrompt(
  bytes: Uint8Array,
  location: { name: string; origin: PromptSource['origin']; file: string },
): PromptSource {
  const parsed = readFrontMatter(bytes, location.file, head);
  if (!parsed.body) throw errorAtLine(location.file, parsed.line, 'there is no prompt. Write one, or delete the file');
  return { ...location, ...parsed.head, template: parsed.body, line: parsed.line };
}

/** An empty default for every variable and parameter of the prompt. */
export function blanksFor({ params }: PromptSource): Record<string, string> {
  return Object.fromEntries([...VARIABLES, ...params.map(({ name }) => name)].map((name) => [name, '']));
}

/** The file names that can supply this prompt, highest priority first. */
export function namesFor(name: string): string[] {
  const same = [
    ['implement', 'do', 'fix'],
    ['resolve-conflict', 'rebase'],
  ].find((names) => names.includes(name));
  return [...new Set([name, ...(same ?? [])])];
}

/** Prompt names ignore case, as macOS does: `Do.MD` and `do.md` are the same prompt. */
export function nameOfFile(file: string): string | undefined {
  return /^([^./][^/]*?)\s*\.md$/i.exec(file.trim())?.[1]?.toLowerCase();
}

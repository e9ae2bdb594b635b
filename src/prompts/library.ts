import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GruError } from '../domain/core/errors.ts';
import { paragraphs } from '../domain/text/format.ts';
import type { Paths } from '../home/paths.ts';
import { listFolder, type PromptFile, pick, REPO_PROMPTS } from './folders.ts';
import { blanksFor, namesFor, type PromptSource } from './source.ts';
import { checkVariables, fill } from './template.ts';

export type { PromptSource } from './source.ts';

export interface PromptDirs {
  paths: Pick<Paths, 'prompts'>;
  /** The root of a checkout. */
  repoDir?: string | undefined;
}

export interface PromptUse {
  params: Record<string, string>;
  hasIssue: boolean;
  hasPr: boolean;
}

const NEEDS = { issue: 'an issue. Add --issue NUMBER', pr: 'a pull request. Add --pr NUMBER' };

/** Looks in the repository's prompts, then the user's, then Gru's. Text that names no prompt is used as the prompt. */
export async function findPrompt(nameOrText: string, dirs: PromptDirs): Promise<PromptSource> {
  const names = namesFor(nameOrText.trim().toLowerCase());
  const found = (await listPrompts(dirs)).map((folder) => pick(folder, names)).find(Boolean);
  return found ? found.read() : { origin: 'literal', requires: [], params: [], template: nameOrText };
}

/** Lists the prompts of each folder, highest priority first. */
export function listPrompts({ paths, repoDir }: PromptDirs): Promise<PromptFile[][]> {
  return Promise.all([
    repoDir ? listFolder(join(repoDir, REPO_PROMPTS), 'repo') : [],
    listFolder(paths.prompts, 'global'),
    listFolder(fileURLToPath(new URL('../prompts/templates/named', import.meta.url)), 'built-in'),
  ]);
}

export function checkPrompt(source: PromptSource, { params, hasIssue, hasPr }: PromptUse): void {
  const subject = source.name ? `The prompt ${source.name}` : 'The prompt';
  if (!source.template.trim()) throw new GruError('usage', 'The prompt is empty. Give its name or its text.');
  const lacking = source.requires.find((need) => !{ issue: hasIssue, pr: hasPr }[need]);
  if (lacking) throw new GruError('usage', `${subject} needs ${NEEDS[lacking]}.`);
  const given = new Map(Object.entries(params));
  const blank = source.params.filter(({ name, required }) => required && !given.get(name)?.trim());
  if (blank.length > 0) {
    const flags = blank.map(({ name }) => `--param ${name}=VALUE`).join(' ');
    throw new GruError('usage', `${subject} needs ${blank.map(({ name }) => name).join(' and ')}. Add ${flags}.`);
  }
  try {
    checkVariables(source, [...Object.keys(blanksFor(source)), ...given.keys()]);
  } catch (error) {
    throw error instanceof GruError ? new GruError('usage', error.message) : error;
  }
}

/** To let parameters override other variables, spread them last into `variables`. */
export function renderPrompt(source: PromptSource, variables: Record<string, string>): Promise<string> {
  return fill(source, { ...blanksFor(source), ...variables });
}

export function describePrompt({ name, origin, file, description, requires, params, template }: PromptSource): string {
  const lines = [
    `Prompt: ${name ?? '(literal text)'}`,
    description && `Description: ${description}`,
    `Source: ${origin === 'repo' || origin === 'global' ? `${origin} (${file})` : origin}`,
    requires.length > 0 && `Requires: ${requires.map((need) => `--${need}`).join(', ')}`,
    params.length > 0 && 'Parameters:',
    ...params.map((param) =>
      `  ${param.name} (${param.required ? 'required' : 'optional'})  ${param.description ?? ''}`.trimEnd(),
    ),
  ];
  return paragraphs(lines.filter(Boolean).join('\n'), template);
}

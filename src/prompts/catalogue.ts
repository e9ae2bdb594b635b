import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../domain/core/errors.ts';
import { exists } from '../os/files.ts';
import { type PromptFile, pick } from './folders.ts';
import { listPrompts, type PromptDirs } from './library.ts';
import { blanksFor, namesFor, type PromptSource } from './source.ts';
import { checkVariables, variablesIn } from './template.ts';
import { parseWorkflowFile, SYMPHONY_VARIABLES, WORKFLOW_FILE } from './workflow.ts';

export interface Listed {
  name: string;
  origin: PromptSource['origin'];
  file: string | null;
  description: string | null;
  /** The file that overrides this prompt. */
  overriddenBy: string | null;
  /** The built-in prompt that this one overrides. */
  overrides: string | null;
  problem: string | null;
}

/** The prompts that only Minions use. The others are in `templates/named/`. */
const MINION_ONLY_PROMPTS = {
  plan: 'Write or revise a plan (Minions only)',
  'review-plan': 'Give a second opinion on a plan (Minions only)',
  'fix-review': "Address a self-review's findings (Minions only)",
  'fix-ci': 'Fix a failed check (Minions only)',
  'answer-feedback': 'Answer comments on the pull request (Minions only)',
  judge: 'Judge whether a pull request may merge (Minions only)',
};

/** Lists every available prompt, built-in ones first. An invalid file is listed with its problem. */
export async function catalogue(dirs: PromptDirs): Promise<Listed[]> {
  const [repo = [], global = [], named = []] = await listPrompts(dirs);
  const workflow = await workflowIn(dirs.repoDir);
  const builtIn = [
    ...named,
    ...Object.entries(MINION_ONLY_PROMPTS).map(([name, about]) => minionOnlyPrompt(name, about)),
  ];
  return Promise.all(
    [...builtIn, ...repo, ...workflow, ...global].map(async (entry) => {
      const names = namesFor(entry.name);
      const isOwn = entry.origin !== 'built-in';
      const original = pick(builtIn, names);
      const { source, problem } = await inspect(entry, original !== undefined);
      const winner = [repo, global].map((folder) => pick(folder, names)).find(Boolean) ?? entry;
      const workflowWins = winner.origin !== 'repo' && names.includes('implement') && (await hasPrompt(workflow[0]));
      const used = workflowWins ? workflow[0] : winner;
      const isUsed = used === entry || (workflow.includes(entry) && !source?.template);
      return {
        name: entry.name,
        origin: entry.origin,
        file: isOwn ? entry.file : null,
        description: source?.description ?? null,
        overriddenBy: isUsed ? null : (used?.file ?? null),
        overrides: isOwn && used === entry ? (original?.name ?? null) : null,
        problem,
      };
    }),
  );
}

async function inspect(
  entry: PromptFile,
  isForMinions: boolean,
): Promise<{ source?: PromptSource; problem: string | null }> {
  try {
    const source = await entry.read();
    // Only the implement prompt's variables are known here. Other prompts may take any parameter, and other tasks have
    // their own variables.
    if (isForMinions && namesFor(entry.name).includes('implement'))
      checkVariables(source, [...Object.keys(blanksFor(source)), ...SYMPHONY_VARIABLES, 'feedback', 'plan']);
    else variablesIn(source);
    return { source, problem: null };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

async function hasPrompt(entry: PromptFile | undefined): Promise<boolean> {
  return Boolean(entry && (await inspect(entry, false)).source?.template);
}

async function workflowIn(repoDir: string | undefined): Promise<PromptFile[]> {
  const file = repoDir && join(repoDir, WORKFLOW_FILE);
  if (!file || !(await exists(file))) return [];
  async function read(): Promise<PromptSource> {
    const { prompt } = parseWorkflowFile(await readFile(String(file)));
    const description = `${WORKFLOW_FILE}${prompt ? '' : ', with no prompt'} (Minions only)`;
    return { origin: 'repo', requires: [], params: [], template: '', ...prompt, description };
  }
  return [{ name: 'implement', origin: 'repo', file, read }];
}

function minionOnlyPrompt(name: string, description: string): PromptFile {
  const source: PromptSource = { name, origin: 'built-in', description, requires: [], params: [], template: '' };
  return { name, origin: 'built-in', file: name, read: async () => source };
}

import { readFile, realpath, stat } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { clip, paragraphs } from '../../domain/text.ts';

const CONVENTION_FILES = ['CLAUDE.md', '.claude/CLAUDE.md', 'AGENTS.md'];
const MAX_FILE_BYTES = 1024 * 1024;
const MAX_SHOWN = 60_000;

/** Claude Code skips CLAUDE.md along with the repository's settings, so the conventions are handed over here. */
export async function systemPrompt(cwd: string): Promise<string> {
  const files = await Promise.all(CONVENTION_FILES.map((name) => readConventions(cwd, name).catch(() => undefined)));
  return paragraphs(
    'You work unattended: nobody can answer a question. End each task by giving your report to the ' +
      'StructuredOutput tool.',
    "Follow the repository's conventions. Read the files that they import with `@path`, those in .claude/rules/, " +
      'and any CLAUDE.md or AGENTS.md in a folder where you work: none of those is loaded for you.',
    // One of the files is often a link to the other.
    ...new Set(files),
  );
}

async function readConventions(cwd: string, name: string): Promise<string | undefined> {
  const [root, file] = await Promise.all([realpath(cwd), realpath(join(cwd, name))]);
  // A link must not carry a file from outside the repository to the model.
  if (!file.startsWith(root + sep)) return undefined;
  const facts = await stat(file);
  if (!facts.isFile() || facts.size > MAX_FILE_BYTES) return undefined;
  return `# The repository's ${relative(root, file)}\n\n${clip((await readFile(file, 'utf8')).trim(), MAX_SHOWN)}`;
}

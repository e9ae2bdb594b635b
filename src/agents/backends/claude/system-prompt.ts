import { paragraphs } from '../../../domain/text/format.ts';

/**
 * Claude Code skips CLAUDE.md when it skips the repository's settings, so the system prompt carries the conventions.
 */
export function systemPrompt(conventions: string | undefined): string {
  return paragraphs(
    'You work unattended: nobody can answer a question. End each task by giving your report to the ' +
      'StructuredOutput tool.',
    "Follow the repository's conventions. Read the files that they import with `@path`, .claude/CLAUDE.md, those in " +
      '.claude/rules/, and any CLAUDE.md or AGENTS.md in a subfolder where you work: none of those is loaded for you.',
    conventions,
  );
}

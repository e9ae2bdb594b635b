import type { ToolCall } from './schema.ts';
import { commandOf } from './transcript.ts';

const READING_KINDS = ['read', 'search', 'think'];
const READING_GIT = ['diff', 'log', 'show', 'status', 'blame', 'ls-files', 'merge-base', 'rev-parse'];
const READING_PROGRAMS = ['cat', 'cd', 'grep', 'head', 'ls', 'pwd', 'tail', 'wc'];

const GIT = `git(?: --no-pager)? (?:${READING_GIT.join('|')})`;
/** A shell word with no expansion or redirection in it. */
const WORD = /(?:[\w./:=@%+,^~-]|'[^'\n]*'|"[^"$`\\\n]*")+/.source;
const COMMAND = `(?:${GIT}|${READING_PROGRAMS.join('|')})(?: +${WORD})*`;
const READING = new RegExp(`^${COMMAND}(?: *(?:&&|;|\\|) *${COMMAND})*$`);
/** Matches prefixes, because git accepts any unambiguous prefix of an option such as `--output`. */
const WRITING_OPTION = /--(?:ou|ext)/;

export const READ_ONLY_RULE =
  `You may only read. The shell runs nothing but git ${READING_GIT.join(', ')} and the programs ` +
  `${READING_PROGRAMS.join(', ')}, with no redirection, variable or wildcard.`;

/** A tool call counts as a write unless it is known to be read-only. */
export function onlyReads(call: ToolCall): boolean {
  if (call.kind !== 'execute') return READING_KINDS.includes(call.kind ?? '');
  const command = commandOf(call)?.trim() ?? '';
  return READING.test(command) && !WRITING_OPTION.test(command.replace(/['"]/g, ''));
}

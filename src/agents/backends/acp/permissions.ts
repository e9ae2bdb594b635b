import type { ToolCall } from './schema.ts';
import { commandOf } from './transcript.ts';

const READING_KINDS = ['read', 'search', 'think'];
const READING_GIT = ['diff', 'log', 'show', 'status', 'blame', 'ls-files', 'merge-base', 'rev-parse'];
const READING_PROGRAMS = ['cat', 'cd', 'grep', 'head', 'ls', 'pwd', 'tail', 'wc'];

const GIT = `git(?: --no-pager)? (?:${READING_GIT.join('|')})`;
/** Nothing that a shell would expand or redirect. */
const WORD = /(?:[\w./:=@%+,^~-]|'[^'\n]*'|"[^"$`\\\n]*")+/.source;
const COMMAND = `(?:${GIT}|${READING_PROGRAMS.join('|')})(?: +${WORD})*`;
const READING = new RegExp(`^${COMMAND}(?: *(?:&&|;|\\|) *${COMMAND})*$`);
/** Git takes any unambiguous start of an option's name, such as that of `--output`. */
const WRITING_OPTION = /--(?:ou|ext)/;

export const READ_ONLY_RULE =
  `You may only read. The shell runs nothing but git ${READING_GIT.join(', ')} and the programs ` +
  `${READING_PROGRAMS.join(', ')}, with no redirection, variable or wildcard.`;

/** Whatever is not known to only read is taken to change something. */
export function onlyReads(call: ToolCall): boolean {
  if (call.kind !== 'execute') return READING_KINDS.includes(call.kind ?? '');
  const command = commandOf(call)?.trim() ?? '';
  return READING.test(command) && !WRITING_OPTION.test(command.replace(/['"]/g, ''));
}

import type { ToolCall } from './schema.ts';
import { commandOf } from './transcript.ts';

const READ_ONLY_KINDS = ['read', 'search', 'think'];
const READ_ONLY_GIT = ['diff', 'log', 'show', 'status', 'blame', 'ls-files', 'merge-base', 'rev-parse'];
const READ_ONLY_PROGRAMS = ['cat', 'cd', 'grep', 'head', 'ls', 'pwd', 'tail', 'wc'];

const GIT = `git(?: --no-pager)? (?:${READ_ONLY_GIT.join('|')})`;
/** A shell word with no expansion or redirection in it. */
const WORD = /(?:[\w./:=@%+,^~-]|'[^'\n]*'|"[^"$`\\\n]*")+/.source;
const COMMAND = `(?:${GIT}|${READ_ONLY_PROGRAMS.join('|')})(?: +${WORD})*`;
const READ_ONLY_COMMAND = new RegExp(`^${COMMAND}(?: *(?:&&|;|\\|) *${COMMAND})*$`);
/** Matches prefixes, because git accepts any unambiguous prefix of an option such as `--output`. */
const WRITING_OPTION = /--(?:ou|ext)/;

export const READ_ONLY_RULE =
  `You may only read. The shell runs nothing but git ${READ_ONLY_GIT.join(', ')} and the programs ` +
  `${READ_ONLY_PROGRAMS.join(', ')}, with no redirection, variable or wildcard.`;

/** A tool call counts as a write unless it is known to be read-only. */
export function onlyReads(call: ToolCall): boolean {
  if (call.kind !== 'execute') return READ_ONLY_KINDS.includes(call.kind ?? '');
  const command = commandOf(call)?.trim() ?? '';
  return READ_ONLY_COMMAND.test(command) && !WRITING_OPTION.test(command.replace(/['"]/g, ''));
}

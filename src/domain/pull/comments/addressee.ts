import { ownLines } from './own-words.ts';

const NAME = '@[a-z\\d][\\w-]*(?:\\[bot\\]|/[\\w-]+)?';
const GREETING = '(?:(?:hi|hey|hello|thanks|thank you|ok|yes|no|sure|/?cc|fyi|ping|ptal)\\b[,:!]? )?';
const OPENS_WITH_NAMES = new RegExp(`^${GREETING}${NAME}(?:(?:,| and| &)? ${NAME})*`, 'i');
/** One question that ends with a name, such as "What do you think, @kim?" */
const ASKS_BY_NAME = new RegExp(
  `^[^.!?]*(?:,|\\byou\\b[^.!?]*(?<!\\b(?:cc|ask|with|by|from|to|like|as|add|use))) ${NAME} ?\\?$`,
  'i',
);
/** After a name or a path, these words show that the sentence is about it, as in "@kim is right" or "/health must…". */
const IS_SUBJECT =
  /^(?:['’]s|\s(?:is|are|was|has|does|should|must|needs?|said|says|asked|wants|thinks|suggest\w*|returns|looks|seems|missing|here|tag|annotation|decorator|endpoint|route)(?:n['’]t)?\b(?! (?:you|we|i|this|it|that|there)\b))/i;
const CODE_TAG = /^@(?:param|returns?|throws|override|deprecated|nullable|test|media|import|types\/|ts-\w+)\b/i;
const SLASH_COMMAND = /^\/[a-z][\w-]*(?=\s|$)/i;
const WORD_COMMAND =
  /^(?:bors (?:r[+=-]\S*|try|merge|retry)|recheck|(?:jenkins,? )?(?:re)?test this please|ok to test)\.?$/i;
const NAMES_GRU = /\b(?:gru|minion)\b/i;

/**
 * Whether a comment speaks only to other people or is only commands for other bots. `ownNames` are the logins that
 * stand for the Minion. In doubt it returns false, since the agent can still leave the comment unanswered.
 */
export function isForOthers(body: string, ownNames: string[]): boolean {
  const lines = ownLines(body);
  const mentioned: string[] =
    lines
      .join(' ')
      .toLowerCase()
      .match(/(?<=@)[\w-]+/g) ?? [];
  const isOwn = (name: string): boolean => mentioned.includes(name.toLowerCase().replace(/\[bot\]$/, ''));
  if (lines.length === 0 || ownNames.some(isOwn) || lines.some((line) => NAMES_GRU.test(line))) return false;
  // A suggested change is for the author of the code, whoever else it mentions.
  if (body.includes('```suggestion')) return false;
  const prose = lines.filter((line) => !isCommand(line));
  // A line such as "cc @kim" only copies someone in, so the lines after it decide.
  const [first] = prose.filter((line) => !/^\/?(?:cc|fyi)\b/i.test(line) || line.replace(OPENS_WITH_NAMES, '').trim());
  if (first === undefined) return true;
  const opening = OPENS_WITH_NAMES.exec(first)?.[0];
  if (opening) return !CODE_TAG.test(first) && (first.endsWith('?') || !IS_SUBJECT.test(first.slice(opening.length)));
  return prose.length === 1 && first.length <= 200 && ASKS_BY_NAME.test(first);
}

function isCommand(line: string): boolean {
  const command = SLASH_COMMAND.exec(line)?.[0];
  return command ? !IS_SUBJECT.test(line.slice(command.length)) : WORD_COMMAND.test(line);
}

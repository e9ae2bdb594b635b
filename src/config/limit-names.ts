import { distance } from 'fastest-levenshtein';
import { listKeys } from './keys.ts';

// Decides whether a key that Gru does not know was meant as one of its limits. It serves config.toml and WORKFLOW.md.

/** The settings whose loss would let Gru do more than their writer allowed. */
const LIMITS = Object.entries({
  merge:
    'enabled auto confidence_threshold hold_labels protected_paths without_ci docs_only docs_paths guard_base up_to_date',
  budget: 'issue_usd issue_tokens issue_time issue_commits issue_ci_runs day_usd day_tokens day_time',
  ci: 'max_fix_attempts max_reruns required',
  daemon: 'max_retry_attempts max_open_prs',
  feedback: 'max_bot_rounds',
  review: 'rounds',
  agent: 'sandbox',
  'agent.NAME': 'ci_fix_max_turns',
  sandbox: 'hide writable domains',
  plan: 'always',
  adopt: 'merge',
  hooks: 'after_create before_run after_run before_remove',
}).flatMap(([table, keys]) => keys.split(' ').map((key) => `${table}.${key}`));

/** Nearly every key of these tables is a limit, so an unknown key in them counts as one too. */
const LIMIT_TABLES = ['merge', 'budget', 'sandbox'];
/** Under another table, these words are more likely to mean something else. */
const COMMON_WORDS = ['enabled', 'required', 'always'];

export const HOLD_NOTE = 'Until this is corrected, Gru merges only what a person has approved.';

export function isLimit(name: string): boolean {
  return LIMITS.includes(name);
}

/** The dotted name of the limit that an unknown key looks like, or only its table if no single limit fits. */
export function findMeantLimit(path: string[]): string | undefined {
  // YAML reads `{enabled:false}` as one key, and does not split a dotted key.
  const written = path.flatMap((part) => part.replace(/[:=].*/s, '').split('.'));
  const parts = written.filter((part, index) => index > 0 || !isNear(part, 'gru'));
  const [key = '', parent] = parts.toReversed();
  const inNamedTable = parts.length === 3 ? findInTable(`${parts[0]}.NAME`, key) : undefined;
  const sibling = parent === undefined ? undefined : (findInTable(parent, key) ?? inNamedTable);
  if (sibling) return isLimit(sibling) ? sibling : undefined;
  const moved = LIMITS.find((limit) => isMoved(key, parent, limit));
  return moved ?? LIMIT_TABLES.find((table) => isNear(parts[0] ?? '', table) || isNear(key, table));
}

/** Whether `written` is `name` with another letter case, other punctuation or a typing error. */
export function isNear(written: string, name: string): boolean {
  const [a, b] = [lettersOf(written), lettersOf(name)];
  const edits = distance(a, b);
  const isSwap = edits === 2 && [...a].sort().join() === [...b].sort().join();
  return isSwap || edits <= (b.length > 10 ? 2 : b.length > 3 ? 1 : 0);
}

/** Whether `written` looks like the name of a table that has limits. */
export function isTableOfLimits(written: string): boolean {
  return LIMITS.some((limit) => isNear(written, split(limit).table));
}

/** Says what is wrong with the value of a limit that passed validation, in words that follow the key's name. */
export function findValueProblem(name: string, value: unknown): string | undefined {
  if (name === 'merge.confidence_threshold' && typeof value === 'number' && (value < 1 || value > 10)) {
    const scaled = Math.ceil(value < 1 ? value * 10 : value / 10);
    const example = value > 0 && (value < 1 || (value >= 50 && value <= 100)) ? scaled : 8;
    return `is ${value}, but it runs from 1 to 10. Write a number such as ${example}`;
  }
  const items = isLimit(name) && Array.isArray(value) ? value.map(String) : [];
  if (items.some((item) => /^\s*[“”„‘’«]/.test(item))) return 'has curly quotes. Write plain quotes';
  const isPaths = name === 'merge.protected_paths' || name === 'sandbox.hide';
  if (isPaths && items.some((item) => /,\s/.test(item.replace(/\{.*\}/, ''))))
    return 'has several paths in one item. Write each path as an item of its own';
  return undefined;
}

/** The nearest key, limit or not, of a table that looks like `parent`. A part of a name counts, such as `threshold`. */
function findInTable(parent: string, key: string): string | undefined {
  const names = [...LIMITS, ...listKeys().map(([name]) => name)].filter((name) => isNear(parent, split(name).table));
  const edits = (name: string): number => distance(lettersOf(key), lettersOf(split(name).key));
  const [nearest] = names.filter((name) => isNear(key, split(name).key)).sort((a, b) => edits(a) - edits(b));
  return nearest ?? names.find((name) => split(name).key.split('_').includes(lettersOf(key)));
}

function isMoved(written: string, parent: string | undefined, limit: string): boolean {
  const { table, key } = split(limit);
  if (isNear(written, `${table}_${key}`) || isNear(written, `${key}_${table}`)) return true;
  if (key.includes('_')) return isNear(written, key);
  if (key === 'merge' || (COMMON_WORDS.includes(key) && parent !== undefined)) return false;
  return lettersOf(written) === key;
}

function split(name: string): { table: string; key: string } {
  const dot = name.lastIndexOf('.');
  return { table: name.slice(0, dot), key: name.slice(dot + 1) };
}

function lettersOf(text: string): string {
  return text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');
}

// Templates for branch names, commit prefixes and titles. Each problem message follows the name of the config key.

export interface TemplateValues {
  id: string;
  issue: number | string;
  title: string;
}

const VARIABLES = ['id', 'issue', 'title', 'slug'];
const PLACEHOLDER = /\{\{([^{}]*)\}\}/g;
const SLUG_LENGTH = 40;
/** Letters that Unicode does not decompose into a base letter and an accent. */
const SPELLED: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i' };
/** What `git check-ref-format --branch` refuses, and a full ref, which git would take for another branch. */
const BAD_BRANCH = /[\s\p{C}~^:?*[\\]|\.\.|@\{|\/\/|^[-/]|[./]$|(^|\/)\.|\.lock(\/|$)|^refs\//u;

/** Fills in one pass, so braces in a value stay as they are. */
export function fillTemplate(template: string, { id, issue, title }: TemplateValues): string {
  const values = new Map(Object.entries({ id, issue: String(issue), title, slug: slugOf(title) }));
  return template.replace(PLACEHOLDER, (written, name: string) => values.get(name.trim()) ?? written);
}

export function findTemplateProblem(template: string): string | undefined {
  if (/[\r\n\0]/.test(template)) return 'must be one line';
  if (variablesOf(template).some((name) => !VARIABLES.includes(name)))
    return `has an unknown variable; the variables are ${VARIABLES.join(', ')}`;
  const rest = template.replace(PLACEHOLDER, '_');
  if (/\{\{|\}\}|\{%|\{\s*(id|issue|title|slug)\s*\}/.test(rest))
    return 'has braces that are not a variable; write one as {{ id }}, with two on each side';
  return undefined;
}

export function findBranchProblem(template: string): string | undefined {
  const problem = findTemplateProblem(template);
  if (problem) return problem;
  const names = variablesOf(template);
  if (names.includes('title')) return 'cannot hold {{ title }}, which is no valid branch name; use {{ slug }}';
  // Test with the title "lock", the only slug that can make a name invalid (as `.lock`).
  if (BAD_BRANCH.test(fillTemplate(template, { id: 'M001', issue: 1, title: 'lock' })))
    return 'must give a valid branch name, such as "fix/{{ issue }}-{{ slug }}": no spaces, "..", or any of ~^:?*[\\';
  if (!names.includes('id') && !names.includes('issue'))
    return 'must hold {{ id }} or {{ issue }}, or Minions would share a branch';
  return undefined;
}

function variablesOf(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([, name = '']) => name.trim());
}

function slugOf(title: string): string {
  const plain = title
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\p{M}'’]/gu, '')
    .replace(/\p{L}/gu, (letter) => SPELLED[letter] ?? letter);
  const whole = plain.match(/[a-z\d]+/g)?.join('-') ?? 'issue';
  return whole.slice(0, SLUG_LENGTH).replace(/-$/, '');
}

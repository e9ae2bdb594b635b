import { parse } from 'smol-toml';
import { z } from 'zod';
import { type Allowance, type Candidate, foreignRegExp } from './secret-allowance.ts';

/** An empty entry would match everything. */
const texts = z.array(z.string().min(1)).default([]);
const patterns = texts.transform((sources) => sources.map(foreignRegExp));

const allowlist = z.object({
  condition: z
    .string()
    .toUpperCase()
    .pipe(z.enum(['', 'OR', '||', 'AND', '&&']))
    .default('OR'),
  commits: texts,
  paths: patterns,
  regexes: patterns,
  regexTarget: z.enum(['', 'secret', 'match', 'line']).default('secret'),
  stopwords: texts,
  targetRules: texts,
});

type Allowlist = z.output<typeof allowlist>;

const lists = z.object({
  allowlist: z.union([allowlist, z.array(allowlist)]).default([]),
  allowlists: z.array(allowlist).default([]),
});

const config = lists.extend({
  extend: z.object({ disabledRules: texts }).prefault({}),
  rules: z.array(lists.extend({ id: z.string().default('') })).default([]),
});

/** The prefix of gitleaks' rule IDs, for the rules that Gru names differently. */
const RULE_IDS: Record<string, string> = { privatekey: 'private-key', assignment: 'generic-' };

/** `.gitleaks.toml`: the global allowlists, those of single rules, and disabled rules. */
export function parseGitleaksConfig(text: string): Allowance {
  const { extend, rules, ...global } = config.parse(parse(text));
  const all = [
    ...listsIn(global),
    ...rules.flatMap((rule) => listsIn(rule).map((list) => ({ ...list, targetRules: [rule.id] }))),
  ];
  return (candidate) => {
    const isItsRule = (id: string): boolean => id.startsWith(RULE_IDS[candidate.rule] ?? `${candidate.rule}-`);
    const applying = all.filter(({ targetRules }) => targetRules.length === 0 || targetRules.some(isItsRule));
    return extend.disabledRules.some(isItsRule) || applying.some((list) => allows(list, candidate));
  };
}

/** `.gitleaksignore`: lines of `[COMMIT:]PATH:RULE:LINE`. The rule is not compared, as gitleaks has other rules. */
export function parseGitleaksIgnore(text: string): Allowance {
  const places = new Set(text.split('\n').map((line) => line.trim().replace(/:[^:]+(:\d+)$/, '$1')));
  return ({ commit, path, lineNumber }) =>
    places.has(`${path}:${lineNumber}`) || places.has(`${commit}:${path}:${lineNumber}`);
}

function listsIn({ allowlist, allowlists }: z.output<typeof lists>): Allowlist[] {
  return [allowlist, allowlists].flat();
}

function allows(list: Allowlist, { commit, path, value, context, line }: Candidate): boolean {
  const target = { '': value, secret: value, match: context, line }[list.regexTarget];
  const verdicts = [
    list.commits.map((allowed) => allowed === commit),
    list.paths.map((pattern) => pattern.test(path)),
    list.regexes.map((pattern) => pattern.test(target)),
    list.stopwords.map((word) => value.toLowerCase().includes(word.toLowerCase())),
  ].flatMap((results) => (results.length > 0 ? results.includes(true) : []));
  const needsAll = list.condition === 'AND' || list.condition === '&&';
  return verdicts.includes(true) && !(needsAll && verdicts.includes(false));
}

import type { Rule } from '../model.ts';
import type { Commit } from './git.ts';

// The rules that look at names, messages and signatures, with GitHub's words for what breaks them.

export const UNSIGNED = 'Commits must have verified signatures.';

const OPERATORS = {
  starts_with: { words: 'start with a matching pattern', test: (text: string, part: string) => text.startsWith(part) },
  ends_with: { words: 'end with a matching pattern', test: (text: string, part: string) => text.endsWith(part) },
  contains: { words: 'contain a matching pattern', test: (text: string, part: string) => text.includes(part) },
  regex: { words: 'match a given regex pattern', test: (text: string, source: string) => fromRe2(source).test(text) },
};

/** What the text "must" do, by the first rule of this type that it breaks. */
export function brokenPattern(rules: Rule[], type: string, text: string): string | undefined {
  for (const rule of rules.filter((each) => each.type === type)) {
    const { operator = 'contains', pattern = '', negate = false } = rule.parameters ?? {};
    const { words, test } = OPERATORS[operator];
    if (test(text, pattern) === negate) return `must ${negate ? 'not ' : ''}${words}: ${pattern}`;
  }
  return undefined;
}

export function messageViolations(rules: Rule[], commits: Commit[]): string | undefined {
  const problems = commits.map((commit) => brokenPattern(rules, 'commit_message_pattern', commit.message));
  const first = problems.find(Boolean);
  const offenders = commits.filter((_, index) => problems[index] === first);
  return first && listed(`Commit message ${first}`, offenders);
}

export function signatureViolations(rules: Rule[], commits: Commit[]): string | undefined {
  const unsigned = commits.filter((commit) => !commit.signature);
  const isRequired = rules.some((rule) => rule.type === 'required_signatures');
  return isRequired && unsigned.length > 0 ? listed(UNSIGNED, unsigned) : undefined;
}

function listed(reason: string, commits: Commit[]): string {
  const count = `  Found ${commits.length} violation${commits.length > 1 ? 's' : ''}:`;
  return [reason, count, '', ...commits.map((commit) => `  ${commit.sha}`)].join('\n');
}

/** GitHub's patterns are RE2's, which has leading flags and anchors that JavaScript lacks. */
function fromRe2(pattern: string): RegExp {
  const [, flags, source = ''] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(pattern) ?? [];
  const anchors: Record<string, string> = { '\\A': '(?<![^])', '\\z': '(?![^])' };
  return new RegExp(
    source.replace(/\\./g, (pair) => anchors[pair] ?? pair),
    flags,
  );
}

/** A rule of the forge that applies to a new branch's name. */
export type NameRule =
  | { type: 'creation' }
  | { type: 'pattern'; operator: 'starts_with' | 'ends_with' | 'contains' | 'regex'; pattern: string; negate: boolean };

/** Branch prefixes to try in order, if no name is configured and a rule forbids the previous prefix. */
export const BRANCH_FOLDERS = ['minion', 'feature', 'fix', 'feat'];

/** Why the branch cannot be created, as the end of a sentence. Undefined if it can. */
export function whyForbidden(name: string, rules: NameRule[]): string | undefined {
  for (const rule of rules) {
    if (rule.type === 'creation') return 'restricts the creation of such a branch';
    const { operator, pattern, negate } = rule;
    if (matches(name, operator, pattern) === negate) {
      const verb = { starts_with: 'start with', ends_with: 'end with', contains: 'contain', regex: 'match' }[operator];
      return `says that a name must ${negate ? 'not ' : ''}${verb} \`${pattern}\``;
    }
  }
  return undefined;
}

/** Returns undefined for a pattern that JavaScript cannot parse, and leaves that check to the forge. */
function matches(name: string, operator: string, pattern: string): boolean | undefined {
  if (operator === 'starts_with') return name.startsWith(pattern);
  if (operator === 'ends_with') return name.endsWith(pattern);
  if (operator === 'contains') return name.includes(pattern);
  try {
    // Translate RE2's syntax for the case flag and for the start and end anchors.
    const source = pattern
      .replace(/^\(\?i\)/, '')
      .replaceAll('\\A', '^')
      .replaceAll('\\z', '$');
    return new RegExp(source, pattern.startsWith('(?i)') ? 'i' : '').test(name);
  } catch {
    return undefined;
  }
}

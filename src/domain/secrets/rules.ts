import { findAssignments } from './assignments.ts';
import type { SecretMatch } from './match.ts';
import { findTokens } from './tokens.ts';
import { findUrlPasswords } from './urls.ts';

/**
 * Finds secrets for both the commit scan and redaction, in the order of the text. Overlapping matches are merged, and
 * named after the most specific rule that is certain.
 */
export function matchSecrets(text: string): SecretMatch[] {
  const found = [...findTokens(text), ...findUrlPasswords(text), ...findAssignments(text)];
  const ranked = found.map((match, index) => ({ match, rank: match.isCertain ? index : found.length + index }));
  const merged: typeof ranked = [];
  for (const next of ranked.sort((a, b) => a.match.start - b.match.start)) {
    const last = merged.at(-1);
    if (!last || next.match.start >= last.match.end) {
      merged.push(next);
      continue;
    }
    const best = next.rank < last.rank ? next : last;
    last.match = { ...best.match, start: last.match.start, end: Math.max(last.match.end, next.match.end) };
    last.rank = best.rank;
  }
  return merged.map(({ match }) => match);
}

import { parseReference, type Reference } from '../core/reference.ts';

const HIDDEN = /<!--[\s\S]*?(?:-->|$)|^ {0,3}(```|~~~)[\s\S]*?(?:^ {0,3}\1|$(?![\s\S]))/gm;
const HEADING = /^[\s>#*_+-]*(?:\[[ x]\][\s*_]*)?(?:blocked[\s_-]*by|depends[\s_-]*on)(?![a-z])(.*)$/i;
const LIST_ITEM = /^\s*(?:[-*+]|\d+\.)\s/;
const MAX_LINE = 2000;

/** The issues that a body says it waits for: `Blocked by: #1, #2` or `depends-on: owner/repo#3`, or a list under either. */
export function parseBlockers(body: string): Reference[] {
  const found = new Map<string, Reference>();
  let inList = false;
  for (const whole of body.replace(HIDDEN, '').split(/\r?\n/)) {
    const line = whole.slice(0, MAX_LINE);
    const rest = HEADING.exec(line)?.[1];
    const references = referencesIn(rest ?? (inList && LIST_ITEM.test(line) ? line : ''));
    for (const reference of references)
      found.set(JSON.stringify([reference.repo, reference.number]).toLowerCase(), reference);
    inList = rest === undefined ? inList && (LIST_ITEM.test(line) || line.trim() === '') : references.length === 0;
  }
  return [...found.values()];
}

function referencesIn(text: string): Reference[] {
  return text
    .split(/[\s,;()[\]<>*`&]+/)
    .map((word) => word.replace(/^[:_]+/, '').replace(/(\d)[._:!]+$/, '$1'))
    .flatMap((word) => (/[#/]/.test(word) && parseReference(word)) || []);
}

/** A dependency path from `start` back to itself, if the known blockers contain one. */
export function findCycle(start: string, blockersOf: ReadonlyMap<string, string[]>): string[] | undefined {
  const paths = new Map([[start, [start]]]);
  for (const [issue, path] of paths) {
    for (const next of blockersOf.get(issue) ?? []) {
      if (next === start) return [...path, start];
      if (!paths.has(next)) paths.set(next, [...path, next]);
    }
  }
  return undefined;
}

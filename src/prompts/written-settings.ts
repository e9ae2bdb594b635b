import MarkdownIt from 'markdown-it';
import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { findMeantLimit, isNear, isTableOfLimits } from '../config/limit-names.ts';
import { normalizeSpaces } from './front-matter.ts';

// Lists the settings of a Markdown file as they are written, with their lines, whether Gru knows them or not.

export interface WrittenSetting {
  path: string[];
  /** Null if the key has no value. */
  value: unknown;
  line: number;
}

const KEY = /^( {0,3})([\w.-]+) *:(?: |$)/;

/** Lists every key that holds a value. `firstLine` is the line of the file on which `yaml` starts. */
export function listSettings(yaml: string, firstLine = 1): WrittenSetting[] {
  const lineCounter = new LineCounter();
  const document = parseDocument(yaml, { lineCounter, logLevel: 'silent' });
  const toValue = (node: unknown): unknown => {
    try {
      return isNode(node) ? node.toJS(document) : null;
    } catch {
      // Text outside the front matter may not be YAML at all.
      return null;
    }
  };
  const visit = (node: unknown, parent: string[]): WrittenSetting[] =>
    (isMap(node) ? node.items : []).flatMap(({ key, value }) => {
      if (!isScalar(key)) return [];
      const path = [...parent, String(key.value)];
      const line = lineCounter.linePos(key.range?.[0] ?? 0).line + firstLine - 1;
      return isMap(value) ? visit(value, path) : [{ path, value: toValue(value), line }];
    });
  return visit(document.contents, []);
}

/** Finds limits in Markdown text, where Gru does not read them. Code blocks and comments are taken for examples. */
export function findLimitsInText(text: string, firstLine = 1): WrittenSetting[] {
  const lines = text.split('\n').map((line) => normalizeSpaces(line).replaceAll('\t', '    '));
  const starts = lines.flatMap((line, index) => (mayStartLimits(KEY.exec(line)?.[2]) ? [index] : []));
  const examples = starts.length > 0 ? findExamples(lines.join('\n'), firstLine === 1) : [];
  const found: WrittenSetting[] = [];
  let end = 0;
  for (const start of starts) {
    if (start < end || examples.some(([from, to]) => from <= start && start < to)) continue;
    const indent = indentOf(lines[start]);
    end = start + 1;
    while (end < lines.length && (indentOf(lines[end]) > indent || /^\s*(#|$)/.test(lines[end] ?? ''))) end++;
    found.push(...listSettings(lines.slice(start, end).join('\n'), firstLine + start).filter(isLimitNotProse));
  }
  return found;
}

function mayStartLimits(key: string | undefined): boolean {
  return key !== undefined && (isNear(key, 'gru') || isTableOfLimits(key) || /\w[_.]\w/.test(key));
}

/** Prose has colons too, as in "Merge: only on Fridays". */
function isLimitNotProse({ path, value }: WrittenSetting): boolean {
  const meant = findMeantLimit(path);
  if (!meant?.includes('.') || value === null) return false;
  const isNested = path.length > 1;
  if (isNested && meant.startsWith('hooks.')) return true;
  const isSentence = typeof value === 'string' && /\s/.test(value);
  return !isSentence && (isNested || /[_.]/.test(path.join()));
}

/** The line ranges of code blocks and HTML comments. */
function findExamples(text: string, isWholeFile: boolean): [number, number][] {
  const blocks = new MarkdownIt({ html: true }).parse(text, {});
  // A file that is one code block and nothing else was pasted together with its fence.
  if (isWholeFile && blocks.length === 1 && blocks[0]?.type === 'fence') return [];
  return blocks.flatMap(({ type, map, content }) => {
    const isHidden = type === 'html_block' && /^\s*<(!--|pre\b)/i.test(content);
    return map && (type === 'fence' || type === 'code_block' || isHidden) ? [map] : [];
  });
}

function indentOf(line = ''): number {
  return line.search(/\S/);
}

import { isNode, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { decodeText } from '../config/decode-text.ts';
import { GruError, messageOf } from '../domain/core/errors.ts';

export interface FrontMatterFile<T> {
  head: T;
  /** The front matter's text, with the line numbers that it has in the file. */
  yaml: string;
  body: string;
  /** The line of the file on which the body starts. */
  line: number;
}

const FENCE = /^-{3,}\s*$/;
const MAX_BYTES = 500_000;

/** Parses a Markdown file with optional YAML front matter between two `---` lines at its top. */
export function readFrontMatter<T>(bytes: Uint8Array, file: string, schema: z.ZodType<T>): FrontMatterFile<T> {
  if (bytes.length > MAX_BYTES)
    throw errorAtLine(file, 1, `the file is larger than ${MAX_BYTES / 1000} kB. Shorten it`);
  const lines = decodeText(bytes, file).split('\n');
  const open = lines.map(normalizeSpaces).findIndex(hasText);
  const isFenced = FENCE.test(normalizeSpaces(lines[open] ?? '').trim());
  const indent = lines[open]?.indexOf('-') ?? 0;
  const closes = (line: string, index: number): boolean =>
    index > open && FENCE.test(line.trim()) && line.indexOf('-') <= indent + 1;
  const close = isFenced ? lines.findIndex(closes) : -1;
  if (isFenced && close === -1) throw errorAtLine(file, open + 1, 'the front matter does not end. Close it with ---');
  // Keep the lines before the YAML as empty lines, so that its line numbers match the file's.
  const yaml = lines.slice(0, Math.max(close, 0)).map((line, index) => (index > open ? normalizeSpaces(line) : ''));
  const rest = lines.slice(close + 1);
  return {
    head: parseHead(yaml.join('\n'), file, schema),
    yaml: yaml.join('\n'),
    body: rest.join('\n').trim(),
    line: close + 2 + Math.max(rest.findIndex(hasText), 0),
  };
}

export function errorAtLine(file: string, line: number, cause: string): GruError {
  return new GruError('refused', `${file}, line ${line}: ${cause}.`);
}

function parseHead<T>(yaml: string, file: string, schema: z.ZodType<T>): T {
  const lineCounter = new LineCounter();
  const document = parseDocument(yaml, { lineCounter, prettyErrors: false, logLevel: 'error' });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const [error] = document.errors;
  if (error) throw errorAtLine(file, lineAt(error.pos[0]), `the front matter is not valid YAML (${error.message})`);
  let value: unknown;
  try {
    // Treat a key with no value as absent.
    value = document.toJS({ reviver: (_, item) => item ?? undefined });
  } catch (cause) {
    throw errorAtLine(file, 1, `the front matter is not valid YAML (${messageOf(cause)})`);
  }
  const result = schema.safeParse(value ?? {});
  if (result.success) return result.data;
  const { path = [], message = 'is not valid' } = result.error.issues[0] ?? {};
  const node = [path, path.slice(0, -1)].map((keys) => document.getIn(keys, true)).find(isNode);
  const subject = path.filter((key) => typeof key === 'string').join('.') || 'the front matter';
  throw errorAtLine(file, lineAt(node?.range?.[0] ?? 0), `${subject} ${message}`);
}

/** Text pasted from a web page has no-break spaces, which YAML would read as part of a key. */
export function normalizeSpaces(line: string): string {
  return line
    .replace(/\p{Zs}/gu, ' ')
    .replace(/[\u200B\u2060\uFEFF]/g, '')
    .trimEnd();
}

function hasText(line: string): boolean {
  return line.trim() !== '';
}

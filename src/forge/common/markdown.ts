import { createRequire } from 'node:module';
import type { default as MarkdownIt, Token } from 'markdown-it';
import type { Repo } from '../../domain/core/repo.ts';
import { MAX_TEXT, type Post, sign } from '../../domain/posts/marker.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { clip } from '../../domain/text/format.ts';
import { type Piece, piecesOf } from '../../domain/text/markdown-pieces.ts';
import { sanitize } from '../../domain/text/sanitize.ts';
import { visibleIn } from '../../domain/text/visible.ts';

let loaded: InstanceType<typeof MarkdownIt> | undefined;

const LEAVES = ['fence', 'code_block', 'html_block', 'paragraph_open', 'heading_open', 'tr_open', 'hr'];
const LABEL = /\[([^[\]]{1,999})\](:?)/g;
const FOOTNOTE = /^[ \t>]*\[(\^[^[\]\s]+)\]:/;
/** A line outside any block that has no words, such as the rule under a table's header. */
const BARE = /^(?:[\s>|:*+-]|\d+[.)])*$/;

/** Returns the text that a reader sees in the rendered Markdown. Only that text can have been approved. */
export function visibleText(markdown: string): string {
  return visibleIn(parse(markdown));
}

/** Redacts, sanitizes and signs a post. Every post goes through here, since any may contain agent output or a log. */
export function bodyOf(where: { secrets(): string[]; repo?: Repo }, post: Post): string {
  const text = clip(redact(post.text, where.secrets()).trim(), MAX_TEXT);
  const allowedEffects = { ...post.allowedEffects, owner: where.repo?.owner };
  const sanitized = sanitize(parse(text), allowedEffects);
  // If sanitizing made the text too long, treat all of it as prose, because cutting it again could turn code into
  // prose.
  return sign({
    ...post,
    text: sanitized.length > MAX_TEXT ? sanitize([{ kind: 'prose', text }], allowedEffects) : sanitized,
  });
}

/** Loads the parser on first use, because most commands never parse Markdown. */
export function loadMarkdownParser(): InstanceType<typeof MarkdownIt> {
  if (!loaded) {
    const Parser: typeof MarkdownIt = createRequire(import.meta.url)('markdown-it');
    loaded = new Parser({ html: true });
    // Accept a link definition with any target, as GitHub does.
    loaded.validateLink = () => true;
  }
  return loaded;
}

function parse(markdown: string): Piece[] {
  const parser = loadMarkdownParser();
  const source = markdown.replace(/\r\n?/g, '\n');
  const lines = source.split(/(?<=\n)/);
  const tokens: Token[] = [];
  parser.block.parse(source, parser, {}, tokens);
  const used = new Set([...source.matchAll(LABEL)].flatMap(([, label = '', colon]) => (colon ? [] : keyOf(label))));

  const pieces: Piece[][] = [];
  let next = 0;
  for (const { type, map } of tokens) {
    if (!map || !LEAVES.includes(type)) continue;
    pieces.push(...lines.slice(next, map[0]).map((line) => between(line, used)), leaf(type, lines.slice(...map), used));
    next = map[1];
  }
  return [...pieces, ...lines.slice(next).map((line) => between(line, used))].flat();
}

function leaf(type: string, lines: string[], used: Set<string>): Piece[] {
  const text = lines.join('');
  if (type === 'code_block') return [{ kind: 'code', text }];
  if (type === 'html_block') return piecesOf(text, 'html');
  if (type === 'tr_open') return text.split(/(?<!\\)(?=\|)/).flatMap((cell) => piecesOf(cell, 'paragraph'));
  if (type === 'fence') {
    // Only the language after an opening fence has any effect. The rest of that line is hidden.
    const [opening = '', start = '', rest = ''] = /^([^`~]*[`~]+[ \t]*\S{0,30})([^\n]*)/.exec(text) ?? [];
    return [
      { kind: 'code', text: start },
      { kind: 'hidden', text: rest },
      { kind: 'code', text: text.slice(opening.length) },
    ];
  }
  const unused = lines.findIndex((line) => {
    const label = FOOTNOTE.exec(line)?.[1];
    return label !== undefined && !used.has(keyOf(label));
  });
  if (unused < 0) return piecesOf(text, 'paragraph');
  return [
    ...piecesOf(lines.slice(0, unused).join(''), 'paragraph'),
    { kind: 'hidden', text: lines.slice(unused).join('') },
  ];
}

/** Lines outside any block are blank or define links. Only the target of a link that is used counts as visible. */
function between(line: string, used: Set<string>): Piece[] {
  if (BARE.test(line)) return [{ kind: 'prose', text: line }];
  const [kept = '', label = ''] = /^[ \t>]*\[([^[\]]+)\]:[ \t]*[^\s<]+/.exec(line) ?? [];
  if (!used.has(keyOf(label))) return [{ kind: 'hidden', text: line }];
  return [
    { kind: 'prose', text: kept },
    { kind: 'hidden', text: line.slice(kept.length).replace(/\n$/, '') },
    { kind: 'prose', text: line.endsWith('\n') ? '\n' : '' },
  ];
}

function keyOf(label: string): string {
  return label.trim().toLowerCase();
}

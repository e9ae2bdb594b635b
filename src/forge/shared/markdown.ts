import MarkdownIt, { type Token } from 'markdown-it';
import type { Repo } from '../../domain/core/repo.ts';
import { MAX_TEXT, type Post, sign } from '../../domain/posts/marker.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { clip } from '../../domain/text/format.ts';
import { type Piece, piecesOf } from '../../domain/text/markdown-pieces.ts';
import { sanitize } from '../../domain/text/sanitize.ts';
import { visibleIn } from '../../domain/text/visible.ts';

const parser = new MarkdownIt({ html: true });
// So that a definition counts as one whatever its target, as it does on GitHub.
parser.validateLink = () => true;

const LEAVES = ['fence', 'code_block', 'html_block', 'paragraph_open', 'heading_open', 'tr_open', 'hr'];
const LABEL = /\[([^[\]]{1,999})\](:?)/g;
const FOOTNOTE = /^[ \t>]*\[(\^[^[\]\s]+)\]:/;
/** A line of no block that holds no words, such as a table's rule. */
const BARE = /^(?:[\s>|:*+-]|\d+[.)])*$/;

/** What a reader of the rendered text sees, which is all that they can have approved. */
export function visibleText(markdown: string): string {
  return visibleIn(parse(markdown));
}

/** Every body that Gru writes is made here, since any may hold an agent's words or a log. */
export function bodyOf(where: { secrets(): string[]; repo?: Repo }, post: Post): string {
  const text = clip(redact(post.text, where.secrets()).trim(), MAX_TEXT);
  const licence = { ...post.licence, owner: where.repo?.owner };
  const inert = sanitize(parse(text), licence);
  // It may have grown, and a second cut could turn code into prose.
  return sign({ ...post, text: inert.length > MAX_TEXT ? sanitize([{ kind: 'prose', text }], licence) : inert });
}

function parse(markdown: string): Piece[] {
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
    // Of what follows the opening fence, only the language has any effect.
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

/** The lines that belong to no block are blank or define links. A link that is in use keeps its target. */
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

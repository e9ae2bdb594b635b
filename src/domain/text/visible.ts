import { withoutInvisible } from './invisible.ts';
import { type Piece, piecesOf } from './markdown-pieces.ts';

const ENTITY = /&#(?:x([0-9a-f]{1,6})|(\d{1,7}));/gi;
const EMPTY_LINK = /(?<![!\\\w\]])\[\]\([^()\n]*\)/g;

/** The text that a person sees on GitHub, without hidden comments and invisible characters. */
export function visibleIn(pieces: Piece[]): string {
  const shown = pieces.map(({ kind, text }) => {
    if (kind === 'hidden') return '';
    return kind === 'code' ? text : text.replace(EMPTY_LINK, '').replace(ENTITY, unlessInvisible);
  });
  return withoutInvisible(shown.join(''));
}

export function visibleTitle(title: string): string {
  return visibleIn(piecesOf(title, 'paragraph')).trim() || 'Untitled';
}

function unlessInvisible(entity: string, hex: string | undefined, decimal: string | undefined): string {
  const code = hex ? Number.parseInt(hex, 16) : Number(decimal);
  return code <= 0x10ffff && withoutInvisible(String.fromCodePoint(code)) === '' ? '' : entity;
}

/** A span of Markdown, classified by how GitHub renders it. `hidden` renders as nothing. */
export interface Piece {
  kind: 'prose' | 'code' | 'hidden';
  text: string;
}

const TOKEN = new RegExp(
  [
    /\\[!-/:-@[-`{-~]/,
    /`+/,
    /<!--|<\?|<!\[CDATA\[|<![A-Za-z]/,
    // A tag, a link target or a URL. Match all of it if it is simple, and otherwise only its start.
    /<\/?[A-Za-z](?:[^<>`"']*>)?/,
    /\]\((?:[^()<`"'\s]*\))?/,
    /(?:\/\/|www\.)[^\s<`\\]*[`\\]?/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** The start of a construct in which a backtick may not open a code span. */
const UNCLEAR = /^(?:<\/?[A-Za-z]|\]\(|[/w].*[`\\])$/s;

/**
 * Splits one paragraph, or one block of raw HTML, in linear time. Text that may or may not be code counts as prose,
 * since code is not sanitized.
 */
export function piecesOf(text: string, block: 'paragraph' | 'html'): Piece[] {
  const pieces: Piece[] = [];
  const closingTicks = ticksIn(text);
  const missing = new Set<string>();
  const token = new RegExp(TOKEN);
  let done = 0;
  let knowsCode = block === 'paragraph';

  function take(kind: Piece['kind'], start: number, end: number): void {
    pieces.push({ kind: 'prose', text: text.slice(done, start) }, { kind, text: text.slice(start, end) });
    done = end;
    token.lastIndex = end;
  }

  for (let match = token.exec(text); match; match = token.exec(text)) {
    const { 0: found, index } = match;
    if (found.startsWith('`')) {
      const end = knowsCode ? closingTicks(found.length, token.lastIndex) : undefined;
      if (end) take('code', index, end);
    } else if (/^<[!?]/.test(found)) {
      const closer =
        found === '<!--' ? '-->' : block === 'html' ? '>' : ({ '<?': '?>', '<![CDATA[': ']]>' }[found] ?? '>');
      const at = missing.has(closer) ? -1 : text.indexOf(closer, index + 2);
      if (at >= 0) take('hidden', index, at + closer.length);
      else if (block === 'html') take('hidden', index, text.length);
      else missing.add(closer);
    } else if (UNCLEAR.test(found)) {
      knowsCode = false;
    } else if (!knowsCode && found.startsWith('\\')) {
      // In HTML a backslash escapes nothing.
      token.lastIndex = index + 1;
    }
  }
  return [...pieces, { kind: 'prose', text: text.slice(done) }];
}

/** Returns a function that finds the end of the next run of `length` backticks. `from` must never decrease. */
function ticksIn(text: string): (length: number, from: number) => number | undefined {
  const starts = new Map<number, number[]>();
  for (const { 0: run, index } of [...text.matchAll(/`+/g)].reverse()) {
    const same = starts.get(run.length) ?? [];
    same.push(index);
    starts.set(run.length, same);
  }
  return (length, from) => {
    const same = starts.get(length) ?? [];
    while ((same.at(-1) ?? Infinity) < from) same.pop();
    const start = same.at(-1);
    return start === undefined ? undefined : start + length;
  };
}

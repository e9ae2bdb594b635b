/** Longer comments are rare, and the rules that use this look for short phrases. */
const MAX_LENGTH = 20_000;

/** The lines that the author of a comment wrote as prose: without quotations, code and HTML comments. */
export function ownLines(body: string): string[] {
  const lines: string[] = [];
  let fence: string | undefined;
  for (const line of withoutHtmlComments(body.slice(0, MAX_LENGTH)).split(/\r?\n/)) {
    const text = line.trim();
    const mark = /^(?:```|~~~)/.exec(text)?.[0];
    if (mark && (fence ?? mark) === mark) fence = fence ? undefined : mark;
    else if (!fence && text !== '' && !text.startsWith('>')) lines.push(text.replace(/`[^`]*`/g, 'code'));
  }
  return lines;
}

/** The same as sentences, in lower case and without emphasis. Each keeps its closing punctuation. */
export function ownSentences(body: string): string[] {
  return ownLines(body).flatMap((line) =>
    line
      .toLowerCase()
      .replace(/[*_]/g, '')
      .replace(/[‘’]/g, "'")
      .replace(/\s+/g, ' ')
      .split(/(?<=[.!?;]) /),
  );
}

function withoutHtmlComments(text: string): string {
  const [first = '', ...rest] = text.split('<!--');
  return first + rest.map((part) => (part.includes('-->') ? part.slice(part.indexOf('-->') + 3) : part)).join('');
}

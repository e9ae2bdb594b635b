import { StringDecoder } from 'node:string_decoder';
import type { Repository } from '../process/repository.ts';

/** The lines that one commit adds to one file. */
export interface Addition {
  commit: string;
  path: string;
  lines: { number: number; text: string }[];
}

const PIECE_SIZE = 1_000_000;
/** Repeated at the start of a large file's next piece, so that no key is cut in two. */
const OVERLAP_SIZE = 20_000;

const LOG_FLAGS = [
  ...['--format=%x00%H', '--patch', '--cc', '--root', '--unified=0', '--no-prefix', '--find-renames'],
  ...['--no-color', '--no-ext-diff', '--no-textconv'],
];

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Streams what the commits add, a large file in several pieces. */
export async function readAdditions(
  repository: Repository,
  revisions: string[],
  take: (addition: Addition) => void,
): Promise<void> {
  let current: Addition = { commit: '', path: '', lines: [] };
  let size = 0;
  // A hunk has a column for each parent: a merge adds only the lines that none of its parents has.
  let columns = 0;
  let number = 0;

  function flush(next: Partial<Addition>): void {
    if (size > 0) take(current);
    current = { ...current, lines: [], ...next };
    size = 0;
  }

  function read(line: string): void {
    if (line.startsWith('\0') || line.startsWith('diff --')) {
      columns = 0;
      flush(line.startsWith('\0') ? { commit: line.slice(1) } : {});
    } else if (line.startsWith('@@')) {
      columns = line.indexOf(' ') - 1;
      number = Number(/ \+(\d+)/.exec(line)?.[1]);
    } else if (columns === 0) {
      if (line.startsWith('+++ ')) current.path = unquote(line.slice(4).replace(/\t$/, ''));
    } else if (line.startsWith('+'.repeat(columns))) {
      current.lines.push({ number: number++, text: line.slice(columns).replace(/\r$/, '') });
      size += line.length;
      if (size > PIECE_SIZE) flush({ lines: lastLines(current.lines) });
    } else if (/^[ +]+$/.test(line.slice(0, columns))) {
      number++;
    }
  }

  const decoder = new StringDecoder();
  let rest = '';
  await repository.run(['log', ...LOG_FLAGS, ...revisions, '--'], {
    async consume(chunk) {
      const lines = decoder.write(chunk).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      for (const line of lines) read(line);
      return true;
    },
  });
  flush({});
}

function lastLines(lines: Addition['lines']): Addition['lines'] {
  let [start, size] = [lines.length, 0];
  while (start > 0 && size <= OVERLAP_SIZE) size += (lines[--start]?.text.length ?? 0) + 1;
  return lines.slice(start + 1);
}

/** Git writes a path with a quote, a backslash or a control character as a C string. */
function unquote(path: string): string {
  if (!path.startsWith('"')) return path;
  return path
    .slice(1, -1)
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
    );
}

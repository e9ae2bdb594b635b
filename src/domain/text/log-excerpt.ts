import { clip } from './format.ts';

export interface LogExcerpt {
  add(line: string): void;
  finish(): string;
}

const TIMESTAMP = /^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z ?/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it removes
const COLOUR = /\u001b\[[0-9;]*[A-Za-z]/g;
const ERROR_WORDS =
  /##\[error\]|::error|\b(error|fail(ed|ure|ing)?|panic(ked)?|exception|traceback|fatal)\b|assert|[✗✘×]/i;
/** The runner's error annotation. A step's summary of what failed comes just before it. */
const RUNNER_ERROR = /^##\[error\]/;
const LINES_BEFORE_RUNNER_ERROR = 40;
const MAX_LINE = 400;
const LINES_BEFORE = 3;
const LINES_AFTER = 8;

type Line = [number: number, text: string];

/**
 * Keeps the useful parts of a CI log, in bounded memory: the start, the first error lines with their context, the end
 * of each failed step, and the end. The end alone is often only the runner's clean-up.
 */
export function createLogExcerpt(budget: number): LogExcerpt {
  const kept = new Map<number, string>();
  const tail: Line[] = [];
  const room = { head: budget * 0.1, trouble: budget * 0.3, verdict: budget * 0.3 };
  let tailSize = 0;
  let count = 0;
  let keepThrough = -1;

  function keep(line: Line, part: keyof typeof room): void {
    if (room[part] <= 0 || kept.has(line[0])) return;
    kept.set(...line);
    room[part] -= line[1].length + 1;
  }

  return {
    add(raw) {
      const line: Line = [count++, clip(raw.replace(TIMESTAMP, '').replace(COLOUR, '').trimEnd(), MAX_LINE)];
      keep(line, 'head');
      if (RUNNER_ERROR.test(line[1])) {
        for (const earlier of [line, ...tail.slice(-LINES_BEFORE_RUNNER_ERROR).reverse()]) keep(earlier, 'verdict');
      }
      if (ERROR_WORDS.test(line[1])) {
        for (const earlier of tail.slice(-LINES_BEFORE)) keep(earlier, 'trouble');
        keepThrough = line[0] + LINES_AFTER;
      }
      if (line[0] <= keepThrough) keep(line, 'trouble');
      tail.push(line);
      tailSize += line[1].length + 1;
      while (tail.length > 1 && tailSize > budget * 0.3 + room.trouble + room.verdict)
        tailSize -= (tail.shift()?.[1].length ?? 0) + 1;
    },
    finish() {
      const lines = [...new Map([...kept, ...tail])].sort(([a], [b]) => a - b);
      return lines
        .map(([number, text], index) => {
          const gap = number - (lines[index - 1]?.[0] ?? -1) - 1;
          return gap > 0 ? `[… ${gap} lines left out …]\n${text}` : text;
        })
        .join('\n')
        .trim();
    },
  };
}

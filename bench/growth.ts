import { Readable } from 'node:stream';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { createTranscript } from '../src/agents/backends/claude/transcript.ts';
import { parseBlockers } from '../src/domain/issue/blockers.ts';
import { labPost } from '../src/domain/posts/marker.ts';
import { layOutReview } from '../src/domain/posts/review.ts';
import { redact } from '../src/domain/secrets/redact.ts';
import { createLogExcerpt } from '../src/domain/text/log-excerpt.ts';
import { bodyOf, visibleText } from '../src/forge/common/markdown.ts';
import { readLines } from '../src/os/process-lines.ts';
import { comment, decideOn, mergeable, reply } from '../test/domain/pull/case.ts';
import { compare, time } from './measure.ts';
import { type Row, row } from './report.ts';

/** Ten times the input may cost ten times as much, plus 20% for noise. */
const MOST = 12;
const MARKDOWN =
  'Blocked by: #12\n\n- Some *prose* with `code`, a [link](https://example.test) and <!-- a comment --> for @someone.\n\n';
const UNCLOSED = '[a]( `` <!-- <a b=" ` ![ ';

const fill = (unit: string, size: number): string => unit.repeat(size / unit.length);

function issueOf(unit: string): (size: number) => () => unknown {
  return (size) => {
    const text = fill(unit, size);
    return () => [visibleText(text), parseBlockers(text), bodyOf({ secrets: () => [] }, labPost('key', text))];
  };
}

/** Each makes an input of a size, and gives the work that is done on it. */
const INPUTS: [what: string, usual: number, prepare: (size: number) => () => unknown][] = [
  ['an issue of 6,000 characters', 6000, issueOf(MARKDOWN)],
  ['the same of unclosed markup', 6000, issueOf(UNCLOSED)],
  [
    '500 comments',
    500,
    (size) => {
      const comments = Array.from({ length: size / 4 }, (_, index) => [
        comment('Please rename this.', { number: 4 * index }),
        reply([`conversation-${4 * index}`], { number: 4 * index + 1 }),
        comment('LGTM', { number: 4 * index + 2 }),
        comment('Me too.', { number: 4 * index + 3, standing: 'stranger' }),
      ]).flat();
      return () => decideOn({ ...mergeable(), comments });
    },
  ],
  [
    'a CI log of 1 MB',
    1e6,
    (size) => {
      const lines = fill('2026-01-15T12:00:00.0Z ok: one more test has passed\nerror: this one has not\n', size).split(
        '\n',
      );
      return () => {
        const excerpt = createLogExcerpt(16_000);
        for (const line of lines) excerpt.add(line);
        return excerpt.finish();
      };
    },
  ],
  [
    "1 MB of an agent's output",
    1e6,
    (size) => {
      const line = JSON.stringify({ type: 'assistant', message: { content: [{ type: 'text', text: MARKDOWN }] } });
      const chunk = Buffer.from(fill(`${line}\n`, 50_000));
      return async () => {
        const { read } = createTranscript(false);
        const output = Readable.from(Array(size / 50_000).fill(chunk), { objectMode: false });
        for await (const lines of readLines(output, 2 ** 22))
          for (const each of lines) redact(JSON.stringify(read(each, 'stdout')), []);
      };
    },
  ],
  [
    'a diff of 150 KB',
    150_000,
    (size) => {
      const diff = fill(`--- a/a.ts\n+++ b/a.ts\n@@ -1,9 +1,9 @@\n${'+const one = more(line);\n'.repeat(9)}`, size);
      const findings = Array(50).fill({ severity: 'low', body: 'Why?', path: 'b.ts', line: 1 });
      return () => layOutReview({ summary: '', findings }, diff);
    },
  ],
];

export async function growthWithInput(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [what, usual, prepare] of INPUTS) {
    const [large, small] = [prepare(10 * usual), prepare(usual)];
    // The small one runs ten times, so that garbage collection and clock resolution affect both equally.
    const tenSmall = async (): Promise<void> => {
      for (let count = 0; count < 10; count++) await small();
    };
    const ratio = async (measure: (work: () => Promise<unknown>) => Promise<number>): Promise<number> => {
      const [once, tenfold] = await compare(
        15,
        () => measure(async () => large()),
        () => measure(tenSmall),
      );
      return (10 * once) / tenfold;
    };
    const [slower, bigger] = [await ratio(time), await ratio(allocated)];
    const figure = `time ${slower.toFixed(1)}×, memory ${bigger.toFixed(1)}×`;
    rows.push(row({ what: `Ten times ${what}`, figure, target: `${MOST}×`, met: Math.max(slower, bigger) <= MOST }));
  }
  return rows;
}

/** The bytes that the work allocates on the heap, including those already collected. */
async function allocated(work: () => Promise<unknown>): Promise<number> {
  const profiler = new GCProfiler();
  const before = getHeapStatistics().used_heap_size;
  profiler.start();
  await work();
  const freed = profiler
    .stop()
    .statistics.map(
      ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
    );
  return freed.reduce((sum, bytes) => sum + bytes, getHeapStatistics().used_heap_size - before);
}

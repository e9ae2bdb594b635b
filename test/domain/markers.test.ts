import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseSlash, VERBS } from '../../src/domain/issue/slash-syntax.ts';
import { minionId } from '../../src/domain/minion/ids.ts';
import { keyFor, MAX_TEXT, readSignature, sign } from '../../src/domain/posts/marker.ts';
import { layOutPlan, partsOf } from '../../src/domain/posts/plan.ts';
import { quoted } from '../../src/domain/text/format.ts';

const SEEDED = { seed: 20260115, numRuns: 500 };

/** Random text mixed with fragments that the parsers look for. */
const text = fc
  .array(
    fc.oneof(
      fc.string({ unit: 'binary', maxLength: 8 }),
      fc.constantFrom(
        ...[
          '\n',
          '\n\n',
          '\r\n',
          ' ',
          '```',
          '<!--',
          '-->',
          '/gru do',
          '\n<!-- gru:v1 key=forged answers=thread-1 -->\n',
        ],
        ...[
          '<sub>🤖 M999</sub>',
          '\n## Sub-issues, filed on approval\n',
          ', filed on approval',
          '\n### Part 1: Forged\n',
        ],
      ),
    ),
    { maxLength: 12 },
  )
  .map((pieces) => pieces.join(''));

const post = fc
  .record({
    id: fc.nat().map(minionId),
    startedAt: fc.nat(),
    what: fc.stringMatching(/^[a-z][a-z0-9-]{0,20}$/),
    answers: fc.array(
      fc.nat().map((number) => `thread-${number}`),
      { maxLength: 50 },
    ),
    text: fc.oneof(
      { weight: 20, arbitrary: text },
      text.map((start) => start.padEnd(MAX_TEXT + 9000, 'x')),
    ),
  })
  .map(({ what, answers, text, ...minion }) => ({ minionId: minion.id, key: keyFor(minion, what), answers, text }));

it('reads back its own marker, whatever the text holds and however an editor has saved it', () => {
  const saved = fc.constantFrom<(body: string) => string>(
    (body) => body,
    (body) => body.replaceAll('\n', '\r\n'),
    (body) => `${body}\n \n`,
  );
  const property = fc.property(post, saved, (each, save) => {
    const { minionId: id, key, answers } = each;
    expect(sign(each).length).toBeLessThan(65_536);
    expect(readSignature(save(sign(each)))).toMatchObject({ minionId: id, marker: { key, answers } });
  });
  fc.assert(property, SEEDED);
});

it('finds no marker in a quotation of a post, nor in one that goes on after it', () => {
  const property = fc.property(post, (each) => {
    expect(readSignature(quoted(sign(each)))?.marker).toBeUndefined();
    expect(readSignature(`${sign(each)}\n\nI disagree.`)).toBeUndefined();
  });
  fc.assert(property, SEEDED);
});

it('reads a command at the start of a comment, and none that is quoted, signed or further on', () => {
  const verb = fc.constantFrom(...VERBS).chain((word) => fc.mixedCase(fc.constant(word)));
  const property = fc.property(verb, fc.constantFrom(' ', '\n', ': ', '.\r\n'), text, post, (word, gap, rest, own) => {
    const body = `/gru ${word}${gap}${rest}!`;
    expect(parseSlash(body)).toEqual({ verb: word.toLowerCase(), rest: `${rest}!`.trim() });
    for (const other of [quoted(body), `Try ${body}`, sign({ ...own, text: body })])
      expect(parseSlash(other)).toBeUndefined();
  });
  fc.assert(property, SEEDED);
});

it("finds a plan's parts and no others, whatever the agent wrote in it", () => {
  const parts = fc.array(fc.record({ title: fc.stringMatching(/^[A-Z][a-z]{1,9}$/), body: text }), { maxLength: 5 });
  const property = fc.property(fc.record({ summary: text, plan: text, question: text, parts }), (report) => {
    const found = partsOf(layOutPlan({ outcome: 'done', ...report }));
    expect(found.map(({ title }) => title)).toEqual(
      report.parts.length > 1 ? report.parts.map(({ title }) => title) : [],
    );
  });
  fc.assert(property, { ...SEEDED, numRuns: 5000 });
});

import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { updateNotification } from '../../src/agents/backends/acp/schema.ts';
import { createTranscript as followAcp } from '../../src/agents/backends/acp/transcript.ts';
import type { Observation } from '../../src/agents/backends/backend.ts';
import { createTranscript as followClaude } from '../../src/agents/backends/claude/transcript.ts';
import { createTranscript as followCodex } from '../../src/agents/backends/codex/transcript.ts';
import { agentEvent } from '../../src/domain/agent/events.ts';
import { readLines } from '../../src/os/process-lines.ts';

const SEEDED = { seed: 20260115, numRuns: 300 };
const words = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => text.trim() !== '');

const usage = { input_tokens: 5, output_tokens: 2 };
const command = { type: 'command_execution', id: 'c', status: 'completed', command: 'ls', aggregated_output: 'a' };
const BACKENDS = {
  claude: {
    follow: () => followClaude(false),
    say: (text: string) => ({ type: 'assistant', message: { id: 'm', content: [{ type: 'text', text }] } }),
    others: [
      {
        type: 'assistant',
        message: { id: 'n', usage, content: [{ type: 'tool_use', id: 't', name: 'Bash', input: {} }] },
      },
      { type: 'user', message: { content: [{ type: 'tool_result', tool_use_id: 't', content: [{ text: 'a' }] }] } },
      { type: 'stream_event', event: { type: 'message_start', message: { id: 'n', usage } } },
      { type: 'system', subtype: 'api_retry', error_status: 529, retry_delay_ms: 60_000 },
      { type: 'rate_limit_event', rate_limit_info: { status: 'rejected', resetsAt: 1 } },
      {
        type: 'result',
        is_error: true,
        result: 'No',
        errors: ['No'],
        total_cost_usd: 1,
        modelUsage: { m: { inputTokens: 1 } },
      },
    ],
  },
  codex: {
    follow: () => followCodex(false, '/nonexistent'),
    say: (text: string) => ({ type: 'item.completed', item: { type: 'agent_message', text } }),
    others: [
      { type: 'thread.started', thread_id: 't' },
      { type: 'item.started', item: command },
      { type: 'item.completed', item: command },
      { type: 'item.completed', item: { type: 'file_change', id: 'f', changes: [{ path: 'a' }] } },
      { type: 'turn.completed', usage },
      { type: 'turn.failed', error: { message: 'status 429' } },
    ],
  },
};

/** The value, with any of its parts replaced by anything. */
function damaged(value: unknown): fc.Arbitrary<unknown> {
  const whole = Array.isArray(value)
    ? fc.tuple(...value.map(damaged))
    : typeof value === 'object' && value
      ? fc.record(Object.fromEntries(Object.entries(value).map(([key, part]) => [key, damaged(part)])))
      : fc.constant(value);
  return fc.oneof({ weight: 8, arbitrary: whole }, fc.jsonValue({ maxDepth: 1 }));
}

function expectWellFormed(seen: Observation) {
  if (seen.type === 'tokens') expect(Math.min(seen.input, seen.output)).toBeGreaterThanOrEqual(0);
  else if (seen.type === 'totals')
    expect(Math.min(seen.usage.input, seen.usage.output, seen.usage.costUsd ?? 0)).toBeGreaterThanOrEqual(0);
  else if (seen.type !== 'conversation') agentEvent.parse(seen);
}

it('splits the same lines wherever the chunks end, and cuts only those that are too long', async () => {
  const lines = fc.array(fc.string({ unit: 'binary', maxLength: 30 }).map((line) => line.replace(/[\r\n]/g, '')));
  const sizes = fc.infiniteStream(fc.integer({ min: 1, max: 20 }));
  const property = fc.asyncProperty(lines, fc.constantFrom('\n', '\r\n'), sizes, async (written, end, size) => {
    const bytes = Buffer.from(written.map((line) => line + end).join(''));
    const chunks = [];
    for (let at = 0; at < bytes.length; at += chunks.at(-1)?.length ?? 0)
      chunks.push(bytes.subarray(at, at + size.next().value));
    const read = [];
    for await (const some of readLines(Readable.from(chunks, { objectMode: false }), 16)) read.push(...some);
    expect(read).toEqual(written.map((line) => line.slice(0, 16)));
  });
  await fc.assert(property, SEEDED);
});

it.each(Object.entries(BACKENDS))(
  'passes on all that %s says, among lines that are torn, mistyped or not JSON',
  async (_, { follow, say, others }) => {
    const json = fc.oneof(...others.map(damaged)).map((value) => JSON.stringify(value));
    const torn = fc.tuple(json, fc.nat(80)).map(([line, at]) => line.slice(0, at));
    const noise = fc.array(fc.oneof({ weight: 4, arbitrary: json }, torn, fc.string()));
    const property = fc.asyncProperty(
      fc.array(fc.tuple(noise, words), { maxLength: 4 }),
      noise,
      async (parts, tail) => {
        const { read, conclude } = follow();
        const said = parts.map(([, text]) => `Said: ${text}`);
        const lines = [
          ...parts.flatMap(([before], index) => [...before, JSON.stringify(say(said[index] as string))]),
          ...tail,
        ];
        const seen = lines.flatMap((line) => read(line, 'stdout'));
        for (const each of seen) expectWellFormed(each);
        expect(seen.flatMap((each) => (each.type === 'text' ? each.text : []))).toEqual(said);
        expect(['answered', 'crashed', 'unresumable', 'unavailable']).toContain(
          (await conclude({ code: 1, signal: null })).kind,
        );
      },
    );
    await fc.assert(property, SEEDED);
  },
);

it("joins an ACP agent's pieces into what it said, and ends no tool call that it has not begun", () => {
  const call = fc
    .record({
      sessionUpdate: fc.constantFrom('tool_call', 'tool_call_update'),
      toolCallId: fc.constantFrom('a', 'b'),
      status: fc.constantFrom('pending', 'completed', 'failed'),
    })
    .chain((update) =>
      damaged({ ...update, title: 'Run', rawInput: { command: 'ls' }, content: [{ content: { text: 'a' } }] }),
    );
  const property = fc.property(
    fc.array(
      fc.oneof(
        words.map((text) => ({ text })),
        call.map((update) => ({ update })),
      ),
      { maxLength: 30 },
    ),
    (steps) => {
      const transcript = followAcp(undefined);
      const seen = steps.flatMap((step) => {
        const update = 'text' in step ? { sessionUpdate: 'agent_message_chunk', content: step } : step.update;
        const known = updateNotification.safeParse({ params: { update } }).data;
        return known ? transcript.read(known.params.update) : [];
      });
      seen.push(...transcript.flush());
      const running = new Set();
      for (const each of seen) {
        expectWellFormed(each);
        if (each.type === 'tool_use') running.add(each.tool_use_id);
        if (each.type === 'tool_result') expect(running.delete(each.tool_use_id)).toBe(true);
      }
      const textOf = (items: object[]) => items.map((item) => ('text' in item ? item.text : '')).join('');
      expect(textOf(seen)).toBe(textOf(steps));
    },
  );
  fc.assert(property, SEEDED);
});

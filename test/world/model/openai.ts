import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { type Entry, type Fault, type Move, TOKENS_PER_ANSWER } from './script.ts';

type Content = string | { text?: string }[];

interface Item {
  type?: string;
  role?: string;
  content?: Content;
  name?: string;
  arguments?: string;
  output?: Content;
}

/** The longest that Codex waits for a command before it asks the model again. */
const MAX_YIELD_MS = 30_000;

/** OpenAI's Responses API, as far as Codex needs it. */
export const openai = {
  path: '/v1/responses',

  history: (body: unknown): Entry[] => (body as { input: Item[] }).input.flatMap(entriesOf),

  /** The report is the last message, so nothing follows it. */
  isOver: (): boolean => false,

  answer(response: ServerResponse, _body: unknown, move: Move): void {
    if ('error' in move) refuse(response, move.error);
    else stream(response, move);
  },
};

function textOf(content: Content = ''): string {
  return typeof content === 'string' ? content : content.map((part) => part.text ?? '').join('\n');
}

function entriesOf(item: Item): Entry[] {
  if (item.type === 'function_call') return [{ kind: 'call', tool: item.name ?? '', text: item.arguments ?? '' }];
  if (item.type === 'function_call_output') {
    const text = textOf(item.output);
    return [{ kind: 'result', text, failed: !/^Process exited with code 0$/m.test(text) }];
  }
  if (item.role === 'user') return [{ kind: 'prompt', text: textOf(item.content) }];
  return item.role === 'assistant' ? [{ kind: 'text', text: textOf(item.content) }] : [];
}

function events(response: ServerResponse, ...frames: { type: string; [field: string]: unknown }[]): void {
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  response.end(frames.map((frame) => `event: ${frame.type}\ndata: ${JSON.stringify(frame)}\n\n`).join(''));
}

function stream(response: ServerResponse, move: Exclude<Move, { error: Fault }>): void {
  const id = randomUUID().replaceAll('-', '');
  const item =
    'bash' in move
      ? {
          type: 'function_call',
          call_id: `call_${id}`,
          name: 'exec_command',
          arguments: JSON.stringify({ cmd: move.bash, yield_time_ms: MAX_YIELD_MS }),
        }
      : {
          type: 'message',
          role: 'assistant',
          id: `msg_${id}`,
          content: [{ type: 'output_text', text: 'text' in move ? move.text : JSON.stringify(move.report) }],
        };
  const { input, output } = TOKENS_PER_ANSWER;
  const usage = { input_tokens: input, output_tokens: output, total_tokens: input + output };
  events(
    response,
    { type: 'response.output_item.done', item },
    { type: 'response.completed', response: { id: `resp_${id}`, usage } },
  );
}

function refuse(response: ServerResponse, fault: Fault): void {
  const send = (status: number, error: object) => {
    response.writeHead(status, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ error }));
  };
  if (typeof fault === 'number') send(fault, { message: 'Scripted error' });
  else if ('limitedUntil' in fault) {
    send(429, { type: 'usage_limit_reached', plan_type: 'plus', resets_at: Math.ceil(fault.limitedUntil / 1000) });
  } else if (fault.code) {
    events(response, { type: 'response.failed', response: { error: { code: fault.code, message: fault.message } } });
  } else send(fault.status, { message: fault.message });
}

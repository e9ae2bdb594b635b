import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { type Entry, type Fault, type Move, TOKENS_PER_ANSWER } from './script.ts';

type Block =
  | { type: 'text'; text: string }
  | { type: 'tool_use'; name: string; input: object }
  | { type: 'tool_result'; content?: string | Block[]; is_error?: boolean };

interface Body {
  model: string;
  tools?: { name: string }[];
  messages: { role: string; content: string | Block[] }[];
}

const REPORT_TOOL = 'StructuredOutput';

const ERROR_TYPES: Record<number, string> = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  403: 'permission_error',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

/** Anthropic's Messages API, as far as Claude Code and Copilot need it. */
export const anthropic = {
  path: '/v1/messages',

  history(body: unknown): Entry[] {
    return (body as Body).messages.flatMap(({ role, content }) =>
      role === 'system' ? [] : blocksOf(content).flatMap((block) => entriesOf(role, block)),
    );
  },

  /** True once a report was accepted: what is left is a closing word, which scripts need not write. */
  isOver(history: Entry[]): boolean {
    const [call, result] = history.slice(-2);
    return call?.kind === 'call' && call.tool === REPORT_TOOL && result?.kind === 'result' && !result.failed;
  },

  answer(response: ServerResponse, body: unknown, move: Move): void {
    if ('error' in move) refuse(response, move.error);
    else stream(response, body as Body, move);
  },
};

function blocksOf(content: string | Block[] = []): Block[] {
  return typeof content === 'string' ? [{ type: 'text', text: content }] : content;
}

function entriesOf(role: string, block: Block): Entry[] {
  if (block.type === 'tool_use') return [{ kind: 'call', tool: block.name, text: JSON.stringify(block.input) }];
  if (block.type === 'tool_result') {
    const text = blocksOf(block.content).map((part) => (part.type === 'text' ? part.text : ''));
    return [{ kind: 'result', text: text.join('\n'), failed: block.is_error === true }];
  }
  if (block.type !== 'text' || block.text.startsWith('<system-reminder>')) return [];
  return [{ kind: role === 'user' ? 'prompt' : 'text', text: block.text }];
}

function stream(response: ServerResponse, { model, tools = [] }: Body, wanted: Exclude<Move, { error: Fault }>): void {
  const offered = (tool: string) => tools.find(({ name }) => name.toLowerCase() === tool.toLowerCase())?.name;
  const move = 'report' in wanted && !offered(REPORT_TOOL) ? { text: JSON.stringify(wanted.report) } : wanted;
  const send = (type: string, data: object = {}) =>
    response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`);
  const id = randomUUID().replaceAll('-', '');
  const usage = { input_tokens: TOKENS_PER_ANSWER.input, output_tokens: 1 };
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', {
    message: { id: `msg_${id}`, type: 'message', role: 'assistant', model, content: [], usage },
  });
  if ('text' in move) {
    send('content_block_start', { index: 0, content_block: { type: 'text', text: '' } });
    send('content_block_delta', { index: 0, delta: { type: 'text_delta', text: move.text } });
  } else {
    const [name, input] =
      'bash' in move
        ? [offered('bash') ?? 'Bash', { command: move.bash, description: 'Run a command' }]
        : [REPORT_TOOL, move.report];
    send('content_block_start', { index: 0, content_block: { type: 'tool_use', id: `toolu_${id}`, name, input: {} } });
    send('content_block_delta', { index: 0, delta: { type: 'input_json_delta', partial_json: JSON.stringify(input) } });
  }
  send('content_block_stop', { index: 0 });
  send('message_delta', {
    delta: { stop_reason: 'text' in move ? 'end_turn' : 'tool_use' },
    usage: { output_tokens: TOKENS_PER_ANSWER.output },
  });
  send('message_stop');
  response.end();
}

function refuse(response: ServerResponse, fault: Fault): void {
  const send = (status: number, message: string, headers: Record<string, string | number> = {}) => {
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.end(JSON.stringify({ type: 'error', error: { type: ERROR_TYPES[status] ?? 'api_error', message } }));
  };
  if (typeof fault === 'number') send(fault, `Scripted ${ERROR_TYPES[fault] ?? 'error'}`);
  else if ('status' in fault) send(fault.status, fault.message);
  else {
    send(429, 'Usage limit reached', {
      'retry-after': Math.ceil((fault.limitedUntil - Date.now()) / 1000),
      'anthropic-ratelimit-unified-status': 'rejected',
      'anthropic-ratelimit-unified-reset': Math.ceil(fault.limitedUntil / 1000),
      'anthropic-ratelimit-unified-representative-claim': 'five_hour',
    });
  }
}

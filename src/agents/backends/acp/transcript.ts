import type { Observation } from '../backend.ts';
import type { Dialect } from './dialect.ts';
import type { ToolCall, Update } from './schema.ts';

/** Assembles streamed updates into whole messages and tool calls. */
export interface Transcript {
  read(update: Update): Observation[];
  /** Ends the message that is being written. */
  flush(): Observation[];
  /** Merges in the fields that earlier updates gave for the same tool call. */
  complete(call: ToolCall): ToolCall;
  /** Repeats the latest cost, because it also covers the tokens that are reported after it. */
  cost(): Observation[];
  lastMessage(): string;
  /** The agent's own error notice, if that was the last thing it wrote. */
  lastError(): string | undefined;
}

const MAX_MESSAGE_LENGTH = 1024 * 1024;

export function createTranscript(notices: Dialect['notices']): Transcript {
  const running = new Map<string, ToolCall>();
  let writing: { type: 'text' | 'thinking'; text: string } | undefined;
  let cost: Observation[] = [];
  let lastMessage = '';
  let lastError: string | undefined;

  function flush(): Observation[] {
    const written = writing;
    writing = undefined;
    if (!written?.text.trim()) return [];
    if (written.type === 'text') lastMessage = written.text;
    return [written];
  }

  function write(type: 'text' | 'thinking', text: string): Observation[] {
    const isText = type === 'text';
    lastError = isText && notices?.fatal.test(text) ? text : undefined;
    // Look for notices only at the start of a message. In the middle, the model may have written the same words.
    if (isText && writing?.type !== 'text') {
      if (lastError) return [...flush(), { type: 'error', message: text }];
      if (notices?.passing.test(text)) return [...flush(), { type: 'warning', message: text }];
    }
    const seen = writing?.type !== type || writing.text.length > MAX_MESSAGE_LENGTH ? flush() : [];
    writing = { type, text: (writing?.text ?? '') + text };
    return seen;
  }

  function complete(call: ToolCall): ToolCall {
    const given = Object.entries(call).filter(([, value]) => value !== undefined && value !== null);
    return { ...running.get(call.toolCallId), ...Object.fromEntries(given), toolCallId: call.toolCallId };
  }

  function track(update: ToolCall, isNew: boolean): Observation[] {
    const call = complete(update);
    const { toolCallId: tool_use_id, status } = call;
    if (!isNew && !running.has(tool_use_id)) return [];
    const seen: Observation[] = [];
    if (!running.has(tool_use_id)) {
      const input_summary = commandOf(call) ?? call.title ?? '';
      seen.push(...flush(), { type: 'tool_use', tool_name: call.kind ?? 'tool', tool_use_id, input_summary });
    }
    running.set(tool_use_id, call);
    if (status !== 'completed' && status !== 'failed') return seen;
    running.delete(tool_use_id);
    const content = call.content?.map((part) => part.content?.text ?? '').join('\n') || (call.rawOutput?.message ?? '');
    return [...seen, { type: 'tool_result', tool_use_id, content, is_error: status === 'failed' }];
  }

  return {
    read(update) {
      if (update.sessionUpdate === 'usage_update') {
        cost = [{ type: 'cost', usd: update.cost.amount }];
        return cost;
      }
      if ('toolCallId' in update) return track(update, update.sessionUpdate === 'tool_call');
      return write(update.sessionUpdate === 'agent_message_chunk' ? 'text' : 'thinking', update.content.text);
    },
    flush,
    complete,
    cost: () => cost,
    lastMessage: () => lastMessage,
    lastError: () => lastError,
  };
}

export function commandOf({ rawInput }: ToolCall): string | undefined {
  return typeof rawInput?.command === 'string' ? rawInput.command : undefined;
}

import { LRUCache } from 'lru-cache';
import { parseJson } from '../../run/report.ts';
import type { AgentSession, Observation } from '../backend.ts';
import { endingOf, type OutputState } from './ending.ts';
import { type Block, type OutputLine, outputLine, type Result, type Tokens } from './schema.ts';

const REPORT_TOOL = 'StructuredOutput';
const SUMMARY_INPUTS = ['command', 'pattern', 'file_path', 'notebook_path', 'url', 'query', 'description'];
/** A longer wait for the API is left to the workflow, which holds no agent slot while it waits. */
const MAX_RETRY_DELAY_MS = 30_000;

/** Follows the output of one Claude Code process. */
export function createTranscript(resumed: boolean): Pick<AgentSession, 'read' | 'hasFinished' | 'conclude'> {
  const state: OutputState = { resumed, worked: false, stderr: '' };
  const counted = new LRUCache<string, { input: number; output: number }>({ max: 100 });
  /** The message that each agent or subagent is streaming. */
  const streaming = new Map<string | undefined, string | undefined>();
  const reportCalls = new Set<string>();

  /** Counts only the increase, because a message's tokens are reported several times as it is written. */
  function count(id: string | undefined, tokens: Tokens | undefined): Observation[] {
    if (id === undefined || tokens === undefined) return [];
    const before = counted.get(id) ?? { input: 0, output: 0 };
    const read = tokens.input_tokens + tokens.cache_read_input_tokens + tokens.cache_creation_input_tokens;
    const now = { input: Math.max(before.input, read), output: Math.max(before.output, tokens.output_tokens) };
    counted.set(id, now);
    const added = { input: now.input - before.input, output: now.output - before.output };
    return added.input + added.output > 0 ? [{ type: 'tokens', ...added }] : [];
  }

  function readBlock(block: Block | undefined): Observation[] {
    if (block?.type === 'tool_use' && block.name === REPORT_TOOL) {
      state.offeredReport = block.input;
      reportCalls.add(block.id);
      return [];
    }
    if (block?.type === 'tool_result' && reportCalls.delete(block.tool_use_id)) return [];
    if (block?.type === 'tool_use') state.offeredReport = undefined;
    return block ? observationsOf(block) : [];
  }

  function readLine(line: OutputLine): Observation[] {
    switch (line.type) {
      case 'assistant':
        state.error = line.error;
        if (line.error) return [];
        Object.assign(state, { worked: true, result: undefined, longWait: undefined, resetsAt: undefined });
        return [...line.message.content.flatMap(readBlock), ...count(line.message.id, line.message.usage)];
      case 'user':
        return line.message.content.filter((block) => block?.type === 'tool_result').flatMap(readBlock);
      case 'stream_event': {
        const { message, usage } = line.event;
        if (message) {
          streaming.set(line.parent_tool_use_id, message.id);
          Object.assign(state, { result: undefined, longWait: undefined });
        }
        return count(streaming.get(line.parent_tool_use_id), message?.usage ?? usage);
      }
      case 'system': {
        if (line.subtype !== 'api_retry') return [];
        const { error_status: status, retry_delay_ms: delay = 0 } = line;
        if (delay > MAX_RETRY_DELAY_MS) state.longWait = { status, until: Date.now() + delay };
        return [{ type: 'error', message: `The model's API failed (${status ?? 'no answer'}). Trying again.` }];
      }
      case 'rate_limit_event': {
        const { status, resetsAt } = line.rate_limit_info;
        state.resetsAt = status === 'rejected' && resetsAt ? resetsAt * 1000 : undefined;
        return [];
      }
      case 'result':
        // A resumed conversation may first close its last turn with an empty result.
        if (line.num_turns === 0 && !line.is_error) return [];
        state.result = line;
        return totalsOf(line);
    }
  }

  return {
    read(text, stream) {
      if (stream === 'stdout' && text.startsWith('{')) {
        const line = outputLine.safeParse(parseJson(text)).data;
        return line ? readLine(line) : [];
      }
      if (text.trim() === '') return [];
      state.stderr = text;
      return [{ type: 'error', message: text }];
    },
    hasFinished: async () => state.result !== undefined || state.longWait !== undefined,
    conclude: async (exit) => endingOf(state, exit),
  };
}

function observationsOf(block: Block): Observation[] {
  switch (block.type) {
    case 'text':
      return block.text.trim() ? [{ type: 'text', text: block.text }] : [];
    case 'thinking':
      return block.thinking.trim() ? [{ type: 'thinking', text: block.thinking }] : [];
    case 'tool_use': {
      const mainInput = SUMMARY_INPUTS.map((key) => block.input[key]).find((value) => typeof value === 'string');
      const summary = mainInput ?? JSON.stringify(block.input);
      return [{ type: 'tool_use', tool_name: block.name, tool_use_id: block.id, input_summary: summary }];
    }
    case 'tool_result': {
      const { content } = block;
      const text = typeof content === 'string' ? content : content.map((part) => part.text ?? '').join('\n');
      return [{ ...block, content: text }];
    }
  }
}

function totalsOf({ modelUsage, total_cost_usd: costUsd }: Result): Observation[] {
  const usage = { input: 0, output: 0, costUsd: costUsd ?? null };
  for (const model of Object.values(modelUsage)) {
    usage.input += model.inputTokens + model.cacheReadInputTokens + model.cacheCreationInputTokens;
    usage.output += model.outputTokens;
  }
  return [{ type: 'totals', usage }];
}

import { parseJson } from '../../run/report.ts';
import type { AgentSession, Observation } from '../backend.ts';
import { endingOf, type OutputState } from './ending.ts';
import { followRollout } from './rollout.ts';
import { type Item, type OutputLine, outputLine, type Tokens } from './schema.ts';

type Call = Extract<Item, { id: string }>;

const NO_TOKENS: Tokens = { input: 0, output: 0 };

/** Follows the output of one `codex exec`. */
export function createTranscript(
  resumed: boolean,
  home: string,
): Pick<AgentSession, 'read' | 'hasFinished' | 'conclude'> {
  const state: OutputState = { resumed, started: false, worked: false, completed: false, stderr: '' };
  const running = new Set<string>();
  let recorded = (): Tokens => NO_TOKENS;
  let emitted = NO_TOKENS;

  /** The printed count and the session file's count both cover the whole thread. Codex reports no cost. */
  function totals(printed = NO_TOKENS): Observation[] {
    const fromFile = recorded();
    const input = Math.max(emitted.input, fromFile.input, printed.input);
    const output = Math.max(emitted.output, fromFile.output, printed.output);
    if (input === emitted.input && output === emitted.output) return [];
    emitted = { input, output };
    return [{ type: 'totals', usage: { input, output, costUsd: null } }];
  }

  function readItem(item: Item, completed: boolean): Observation[] {
    if (item.type === 'error') return [{ type: 'warning', message: item.message }];
    state.worked = true;
    if ('id' in item) return readCall(item, completed);
    if (!completed || item.text.trim() === '') return [];
    if (item.type === 'reasoning') return [{ type: 'thinking', text: item.text }];
    state.finalMessage = item.text;
    // JSON is the report, which is logged as a separate event.
    return typeof parseJson(item.text) === 'object' ? [] : [{ type: 'text', text: item.text }];
  }

  function readCall(call: Call, completed: boolean): Observation[] {
    const seen: Observation[] = [];
    // Codex reports some calls only when they complete.
    if (!running.has(call.id)) {
      state.finalMessage = undefined;
      running.add(call.id);
      seen.push({ type: 'tool_use', tool_use_id: call.id, ...describe(call) });
    }
    if (!completed) return seen;
    running.delete(call.id);
    const content = call.type === 'command_execution' ? call.aggregated_output : '';
    const failed = call.status === 'failed' || call.status === 'declined';
    return [...seen, { type: 'tool_result', tool_use_id: call.id, content, is_error: failed }];
  }

  function readLine(line: OutputLine): Observation[] {
    switch (line.type) {
      case 'thread.started':
        state.started = true;
        recorded = followRollout(home, line.thread_id);
        return [{ type: 'conversation', id: line.thread_id }, ...totals()];
      case 'item.started':
      case 'item.completed':
        return [...totals(), ...readItem(line.item, line.type === 'item.completed')];
      case 'turn.completed':
        state.completed = true;
        return totals(line.usage);
      case 'turn.failed':
        state.failure = line.error.message;
        return totals();
      case 'error':
        // This does not end the turn, because Codex may be retrying.
        return [{ type: 'error', message: line.message }];
    }
  }

  return {
    read(text, stream) {
      if (stream === 'stdout' && text.startsWith('{')) {
        const line = outputLine.safeParse(parseJson(text)).data;
        return line ? readLine(line) : [];
      }
      if (text.trim() === '') return [];
      // Keep the error line, and not the usage help that follows it.
      if (/^error/i.test(text) || !/^error/i.test(state.stderr)) state.stderr = text;
      return [{ type: 'error', message: text }];
    },
    hasFinished: async () => state.completed || state.failure !== undefined,
    conclude: async (exit) => endingOf(state, exit, Date.now()),
  };
}

function describe(call: Call): { tool_name: string; input_summary: string } {
  switch (call.type) {
    case 'command_execution':
      return { tool_name: 'Bash', input_summary: call.command.replace(/^\S*sh -l?c (['"]?)(.*)\1$/s, '$2') };
    case 'file_change':
      return { tool_name: 'Edit', input_summary: call.changes.map(({ path }) => path).join(', ') };
    case 'mcp_tool_call':
      return { tool_name: call.tool, input_summary: call.server };
    case 'web_search':
      return { tool_name: 'WebSearch', input_summary: call.query };
  }
}

import { parseJson } from '../../run/report.ts';
import type { AgentSession, Observation } from '../backend.ts';
import { endingOf, type Facts } from './ending.ts';
import { followRollout } from './rollout.ts';
import { type Item, type OutputLine, outputLine, type Tokens } from './schema.ts';

type Call = Extract<Item, { id: string }>;

const NO_TOKENS: Tokens = { input: 0, output: 0 };

/** Follows the output of one `codex exec`. */
export function createTranscript(
  resumed: boolean,
  home: string,
): Pick<AgentSession, 'read' | 'hasFinished' | 'conclude'> {
  const facts: Facts = { resumed, started: false, worked: false, completed: false, stderr: '' };
  const running = new Set<string>();
  let recorded = (): Tokens => NO_TOKENS;
  let told = NO_TOKENS;

  /** The printed count and the session file's count both cover the whole thread. Codex reports no cost. */
  function totals(stated = NO_TOKENS): Observation[] {
    const noted = recorded();
    const input = Math.max(told.input, noted.input, stated.input);
    const output = Math.max(told.output, noted.output, stated.output);
    if (input === told.input && output === told.output) return [];
    told = { input, output };
    return [{ type: 'totals', usage: { input, output, costUsd: null } }];
  }

  function readItem(item: Item, completed: boolean): Observation[] {
    if (item.type === 'error') return [{ type: 'warning', message: item.message }];
    facts.worked = true;
    if ('id' in item) return readCall(item, completed);
    if (!completed || item.text.trim() === '') return [];
    if (item.type === 'reasoning') return [{ type: 'thinking', text: item.text }];
    facts.lastWord = item.text;
    // JSON is the report, which is logged as a separate event.
    return typeof parseJson(item.text) === 'object' ? [] : [{ type: 'text', text: item.text }];
  }

  function readCall(call: Call, completed: boolean): Observation[] {
    const seen: Observation[] = [];
    // Codex reports some calls only when they complete.
    if (!running.has(call.id)) {
      facts.lastWord = undefined;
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
        facts.started = true;
        recorded = followRollout(home, line.thread_id);
        return [{ type: 'conversation', id: line.thread_id }, ...totals()];
      case 'item.started':
      case 'item.completed':
        return [...totals(), ...readItem(line.item, line.type === 'item.completed')];
      case 'turn.completed':
        facts.completed = true;
        return totals(line.usage);
      case 'turn.failed':
        facts.failure = line.error.message;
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
      if (/^error/i.test(text) || !/^error/i.test(facts.stderr)) facts.stderr = text;
      return [{ type: 'error', message: text }];
    },
    hasFinished: async () => facts.completed || facts.failure !== undefined,
    conclude: async (exit) => endingOf(facts, exit, Date.now()),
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

import type { LoggedEvent } from '../agent/events.ts';
import { describeUsage } from '../budget/usage.ts';
import type { State } from '../minion/status.ts';
import { oneLine } from '../text/format.ts';

// Formats log events for both the terminal and the Tower.

export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan' | 'magenta';

/** `brief` is one line for each event. `full` is everything that the agent said. */
export type Detail = 'brief' | 'full';

export const STATE_STYLES: Record<State, Style | undefined> = {
  running: 'cyan',
  waiting: undefined,
  paused: 'yellow',
  blocked: 'red',
  orphaned: 'yellow',
  done: 'green',
  failed: 'red',
  abandoned: 'dim',
};

const MAX_RESULT_LINES = 6;

/** `0:07`, `12:30`, `5:02:11`. */
export function elapsed(ms: number): string {
  const seconds = Math.max(Math.floor(ms / 1000), 0);
  const two = (count: number): string => String(Math.floor(count) % 60).padStart(2, '0');
  return seconds < 3600
    ? `${Math.floor(seconds / 60)}:${two(seconds)}`
    : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

export function formatEvent(event: LoggedEvent, detail: Detail): [string, Style?] {
  const said = (text: string): string => (detail === 'brief' ? `  ${oneLine(text, 300)}` : text.replace(/^/gm, '  '));
  switch (event.type) {
    case 'status':
      return [
        `${event.phase}: ${event.reason}`,
        event.state === 'running' ? 'bold' : STATE_STYLES[event.state as State],
      ];
    case 'started':
      return [event.resumed && detail === 'full' ? `  ${event.agent} goes on with its conversation` : '', 'dim'];
    case 'text':
      return [said(event.text)];
    case 'progress':
      return [said(event.text), 'dim'];
    case 'message':
      return [said(`Operator: ${event.text}`), 'magenta'];
    case 'thinking':
      return [detail === 'full' ? said(event.text) : '', 'dim'];
    case 'tool_use':
      return [said(`${event.tool_name}: ${event.input_summary}`), 'cyan'];
    case 'tool_result': {
      if (detail === 'brief') return [event.is_error ? said(`  ${event.content}`) : '', 'dim'];
      const lines = event.content.trimEnd().split('\n');
      const more = lines.length > MAX_RESULT_LINES ? [`… ${lines.length - MAX_RESULT_LINES} more lines`] : [];
      return [
        [...lines.slice(0, MAX_RESULT_LINES), ...more].join('\n').replace(/^/gm, '    '),
        event.is_error ? 'red' : 'dim',
      ];
    }
    case 'limit':
    case 'warning':
    case 'error':
      return [said(event.message), event.type === 'error' ? 'red' : 'yellow'];
    case 'finished':
      return [`${said(event.summary)}\n  (${describeUsage(event.usage)})`.replace(/^\s*\n/, ''), 'dim'];
    case 'usage':
      return [''];
  }
}

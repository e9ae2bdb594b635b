import type { LoggedEvent } from '../../domain/agent/events.ts';
import { type Detail, elapsed, formatEvent } from '../../domain/views/format-event.ts';
import { fit } from './table.ts';
import { plain, type Screen } from './terminal.ts';

const STAMP_WIDTH = 8;

/** The lines for one event, each ending in a newline, after a stamp of the time since the Minion started. */
export function renderEvent(screen: Screen, event: LoggedEvent, startedAt: string, detail: Detail): string {
  const [text, style] = formatEvent(event, detail);
  if (!text.trim()) return '';
  const stamp = screen.paint('dim', elapsed(Date.parse(event.ts) - Date.parse(startedAt)).padStart(STAMP_WIDTH - 1));
  const cut = detail === 'brief' && event.type !== 'status';
  const lines = plain(text).trimEnd().split('\n');
  return lines
    .map((line, index) => {
      const shown = cut ? fit(line, screen.width() - STAMP_WIDTH) : line;
      return `${index === 0 ? stamp : ' '.repeat(STAMP_WIDTH - 1)} ${style ? screen.paint(style, shown) : shown}\n`;
    })
    .join('');
}

import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type LoggedEvent, loggedEvent } from '../../domain/agent/events.ts';
import { messageOf } from '../../domain/core/errors.ts';
import { type Card, logPageSchema } from '../../domain/views/api-schemas.ts';
import { elapsed, formatEvent } from '../../domain/views/format-event.ts';
import { get } from '../data/api.ts';
import { subscribe } from '../data/stream.ts';
import { type Block, blocksOf, type Line, Lines } from '../ui/lines.tsx';

interface LogState {
  blocks: Block[];
  /** Where the page before the first block ends. */
  before?: number | null;
  whole?: boolean;
  loading?: boolean;
  error?: string | undefined;
}

const RETRY_MS = 2000;
// biome-ignore lint/suspicious/noControlCharactersInRegex: the colours of a tool's output
const COLOURS = /\u001b\[[\d;]*[A-Za-z]/g;

export function Log({ minion: { id, startedAt, lab } }: { minion: Card }): VNode {
  const [{ blocks, before, whole, loading, error }, set] = useState<LogState>({ blocks: [], loading: true });
  const path = `/api/minions/${id}`;

  useEffect(() => {
    const controller = new AbortController();
    const append = (events: LoggedEvent[]): void =>
      set((shown) => ({ ...shown, blocks: withLater(shown.blocks, linesOf(events, startedAt)) }));
    async function open(): Promise<void> {
      try {
        const page = await get(`${path}/log`, logPageSchema, controller.signal);
        set({ blocks: [], before: page.before, whole: page.whole });
        append(page.events);
        await subscribe({
          path: `${path}/events`,
          schema: loggedEvent,
          after: page.cursor,
          stop: controller.signal,
          onEvents: append,
        });
      } catch (failure) {
        if (controller.signal.aborted) return;
        set({ blocks: [], error: messageOf(failure) });
        setTimeout(open, RETRY_MS);
      }
    }
    void open();
    return () => controller.abort();
  }, [path, startedAt]);

  async function loadEarlier(): Promise<void> {
    set((shown) => ({ ...shown, loading: true, error: undefined }));
    try {
      for (let end = before; end; ) {
        const page = await get(`${path}/log?before=${end}`, logPageSchema);
        end = page.before;
        set((shown) => ({
          ...shown,
          before: page.before,
          blocks: withEarlier(shown.blocks, linesOf(page.events, startedAt)),
        }));
      }
    } catch (failure) {
      set((shown) => ({ ...shown, error: messageOf(failure) }));
    }
    set((shown) => ({ ...shown, loading: false }));
  }

  const note = error ?? (whole === false ? `The whole log is on the Lab ${lab}. This is the recent tail.` : undefined);
  return (
    <Lines label="Agent output" blocks={blocks} follows>
      {note && <p class="note">{note}</p>}
      {!note && blocks.length === 0 && <p class="note">{loading ? 'Loading…' : 'No output yet.'}</p>}
      {before ? (
        <button type="button" class="more" disabled={loading} onClick={loadEarlier}>
          {loading ? 'Loading…' : 'Load the earlier output'}
        </button>
      ) : null}
    </Lines>
  );
}

function linesOf(events: LoggedEvent[], startedAt: string): Line[] {
  return events.flatMap((event) => {
    const [text, style] = formatEvent(event, 'full');
    const stamp = elapsed(Date.parse(event.ts) - Date.parse(startedAt));
    const lines = text.trim() ? text.replace(COLOURS, '').trimEnd().split('\n') : [];
    return lines.map((line, index) => ({ stamp: index === 0 ? stamp : '', text: line, style }));
  });
}

function withLater(blocks: Block[], lines: Line[]): Block[] {
  const last = blocks.at(-1);
  return [...blocks.slice(0, -1), ...blocksOf([...(last?.lines ?? []), ...lines], last?.key)];
}

function withEarlier(blocks: Block[], lines: Line[]): Block[] {
  return [...blocksOf(lines, (blocks[0]?.key ?? 0) - lines.length), ...blocks];
}

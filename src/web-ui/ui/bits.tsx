import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCost } from '../../domain/budget/usage.ts';
import { formatDuration } from '../../domain/core/duration.ts';
import type { Card } from '../../domain/views/api-schemas.ts';

/** Rounds down to the minute, because the page updates ages only now and then. */
export function ageOf(since: string, now: number): string {
  const ms = now - Date.parse(since);
  return ms < 60_000 ? '<1m' : formatDuration(ms - (ms % 60_000));
}

export function costOf({ usage }: Card): string {
  return usage.costUsd === null ? (usage.partial ? 'unknown' : '–') : formatCost(usage);
}

export function State({ state, children = state }: { state: string; children?: string }): VNode {
  return <span class={`state ${state}`}>{children}</span>;
}

/** Renders text in backticks as code, since Gru's messages mark commands that way. Nothing else is markup. */
export function Sentence({ text }: { text: string }): VNode {
  return <>{text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? <code key={part}>{part}</code> : part))}</>;
}

/** An external link. Only HTTP and HTTPS URLs are rendered, because a check's author can set any URL. */
export function ExternalLink({
  to,
  kind,
  children,
}: {
  to: string | null;
  kind?: string;
  children: ComponentChildren;
}): VNode | null {
  if (!to || !/^https?:\/\//i.test(to)) return null;
  return (
    <a class={kind} href={to} target="_blank" rel="noreferrer">
      {children}
      <span aria-hidden="true"> ↗</span>
    </a>
  );
}

export function Heading({ count, children }: { count?: number; children: string }): VNode {
  return (
    <h2>
      {children} {count ? <span class="count">{count.toLocaleString()}</span> : null}
    </h2>
  );
}

/** Shows the first few items and a button for more, because a very long list would slow every update. */
export function ExpandableList<T>(props: { items: T[]; first: number; kind: string; children(item: T): VNode }): VNode {
  const [limit, setLimit] = useState(props.first);
  const rest = props.items.length - limit;
  return (
    <div class={props.kind}>
      <ul>{props.items.slice(0, limit).map(props.children)}</ul>
      {rest > 0 && (
        <button type="button" class="more" onClick={() => setLimit(limit + 100)}>
          Show {rest > 100 ? `100 of ${rest.toLocaleString()}` : rest} more
        </button>
      )}
    </div>
  );
}

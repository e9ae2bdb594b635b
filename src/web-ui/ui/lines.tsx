import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

export interface Line {
  stamp?: string;
  text: string;
  style?: string | undefined;
}

/** A group of lines that is rendered or skipped as a whole. */
export interface Block {
  key: number;
  lines: Line[];
}

const BLOCK_LINES = 200;
const LINE_HEIGHT = 20;
const NEAR_END = 40;

export function blocksOf(lines: Line[], firstKey = 0): Block[] {
  return Array.from({ length: Math.ceil(lines.length / BLOCK_LINES) }, (_, index) => ({
    key: firstKey + index,
    lines: lines.slice(index * BLOCK_LINES, (index + 1) * BLOCK_LINES),
  }));
}

interface LinesProps {
  label: string;
  blocks: Block[];
  /** Scroll to the end as lines are added, unless the reader has scrolled away. */
  follows?: boolean;
  children?: ComponentChildren;
}

/** Shows text of any length. Only the blocks near the viewport are in the document. */
export function Lines({ label, blocks, follows = false, children }: LinesProps): VNode {
  const pane = useRef<HTMLElement>(null);
  const atEnd = useRef(follows);
  useLayoutEffect(() => {
    if (atEnd.current && pane.current) pane.current.scrollTop = pane.current.scrollHeight;
  });
  function onScroll({
    currentTarget: { scrollHeight, scrollTop, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void {
    atEnd.current = follows && scrollHeight - scrollTop - clientHeight < NEAR_END;
  }
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard has to reach it
    <section class="lines" ref={pane} tabIndex={0} aria-label={label} onScroll={onScroll}>
      {children}
      {blocks.map(({ key, lines }, index) => (
        <Window key={key} lines={lines} pinned={follows ? index >= blocks.length - 2 : index === 0} />
      ))}
    </section>
  );
}

function Window({ lines, pinned }: { lines: Line[]; pinned: boolean }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const height = useRef<number>();
  const [isNear, setNear] = useState(false);
  useEffect(() => {
    const watch = (entries: IntersectionObserverEntry[]): void => setNear(entries.at(-1)?.isIntersecting === true);
    const observer = new IntersectionObserver(watch, { root: box.current?.parentElement, rootMargin: '2000px' });
    if (box.current) observer.observe(box.current);
    return () => observer.disconnect();
  }, []);
  const isDrawn = isNear || pinned;
  // Lines wrap, so measure a rendered block before it is removed and give its placeholder the same height.
  if (!isDrawn && box.current?.firstChild) height.current = box.current.offsetHeight;
  return (
    <div ref={box} style={isDrawn ? undefined : { height: `${height.current ?? lines.length * LINE_HEIGHT}px` }}>
      {isDrawn &&
        lines.map(({ stamp, text, style }, index) => (
          <div key={index} class={`line ${style ?? ''}`}>
            {stamp !== undefined && <span class="stamp">{stamp}</span>}
            <span>{text}</span>
          </div>
        ))}
    </div>
  );
}

/** Cuts text to `max` UTF-16 units, marks the cut and never splits a surrogate pair. */
export function clip(text: string, max: number): string {
  if (text.length <= max) return text;
  return `${text.slice(0, max - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

export function oneLine(text: string, max = 200): string {
  return clip(text.replace(/\s+/g, ' ').trim(), max);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** `a`, `a and b`, `a, b and 3 more`. */
export function listOf(items: string[], max = 3): string {
  const shown = items.length > max ? [...items.slice(0, max - 1), `${items.length - max + 1} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : (shown[0] ?? '');
}

export function shortSha(sha: string): string {
  return sha.slice(0, 7);
}

/** A Markdown code block that nothing in `text` can close. */
export function fenced(text: string, language = ''): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${text.trimEnd()}\n${fence}`;
}

/** Closes a code block that the text leaves open, so that it does not swallow what follows the text. */
export function withFencesClosed(text: string): string {
  let open: string | undefined;
  for (const [, indent, fence = '', rest = ''] of text.matchAll(/^( {0,3})(`{3,}|~{3,})(.*)$/gm)) {
    if (open) open = fence.startsWith(open) && !rest.trim() ? undefined : open;
    // An indented block is usually in a list item, and ends with that item.
    else if (!indent && !rest.includes('`')) open = fence;
  }
  return open ? `${text}\n${open}` : text;
}

/** Ends the text with a full stop, unless it already ends like a sentence. */
export function sentence(text: string): string {
  return text.trim().replace(/(?<![.!?…])$/, '.');
}

export function quoted(text: string): string {
  return text.trim().replace(/^/gm, '> ');
}

/** Joins the non-empty paragraphs. */
export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join('\n\n');
}

import { readFile, realpath, stat } from 'node:fs/promises';
import { type AST, getStaticTOMLValue, parseTOML } from 'toml-eslint-parser';
import { writeAtomic } from '../os/files.ts';

export const STARTER = `# Gru's settings. Every key is optional, and none holds a secret. docs/reference/configuration.md lists them all.

[daemon]
# \`gru lab\` picks up the issues of these repositories that have the label.
repos = []
# label = "gru:todo"
# How many agents run at once.
# max_slots = 2

# [agent]
# default = "claude"
# Who takes over at a usage limit.
# fallback = ["codex"]

# [budget]
# issue_usd = 10
# day_usd = 100

# [merge]
# Merge whatever passes the gate, without --auto-merge.
# auto = false
`;

/** Adds an entry to `daemon.repos` by inserting text, so that comments and layout stay as they are. */
export function withRepo(source: string, entry: string): string {
  return withListEntry(source, 'daemon', 'repos', entry);
}

/** Adds an entry to the list `name` of a top-level table, and creates either if it is missing. */
export function withListEntry(source: string, tableName: string, name: string, entry: string): string {
  const item = JSON.stringify(entry);
  const insert = (at: number, text: string): string => source.slice(0, at) + text + source.slice(at);
  const [top] = parseTOML(source, { tomlVersion: '1.1' }).body;
  const table = top.body.find(
    (node): node is AST.TOMLTable => node.type === 'TOMLTable' && node.resolvedKey.join() === tableName,
  );
  const valueAt = (nodes: AST.TOMLNode[], key: string): AST.TOMLContentNode | undefined =>
    nodes.find(
      (node): node is AST.TOMLKeyValue =>
        node.type === 'TOMLKeyValue' && getStaticTOMLValue(node.key).join('.') === key,
    )?.value;
  const list = valueAt(table?.body ?? [], name) ?? valueAt(top.body, `${tableName}.${name}`);
  if (list?.type === 'TOMLArray') {
    const last = list.elements.at(-1);
    if (!last) return insert(list.range[0] + 1, item);
    // In a multi-line list, insert at the top, so that no trailing comment is separated from its entry.
    const first = list.elements[0] ?? last;
    const onLines = first.loc.start.line > list.loc.start.line;
    return onLines
      ? insert(first.range[0], `${item},\n${' '.repeat(first.loc.start.column)}`)
      : insert(last.range[1], `, ${item}`);
  }
  if (!table) return withTable(source, `[${tableName}]\n${name} = [${item}]`);
  const lineEnd = source.indexOf('\n', table.range[0]);
  return insert(lineEnd === -1 ? source.length : lineEnd, `\n${name} = [${item}]`);
}

export function withTable(source: string, table: string): string {
  return `${source}${source === '' ? '' : source.endsWith('\n') ? '\n' : '\n\n'}${table}\n`;
}

/** Saves text with the file's existing encoding and line ends. If the file is a symlink, its target is written. */
export async function saveLikeBefore(file: string, text: string): Promise<void> {
  const target = await realpath(file).catch(() => file);
  const before = await readFile(target).catch(() => Buffer.alloc(0));
  const start = before.toString('hex', 0, 3);
  const marked = /^(efbbbf|fffe|feff)/.test(start);
  const whole = (marked ? '\uFEFF' : '') + (before.includes('\r') ? text.replaceAll('\n', '\r\n') : text);
  const wide = /^(fffe|feff|00|..00)/.test(start);
  const bytes = Buffer.from(whole, wide ? 'utf16le' : 'utf8');
  const mode = (await stat(target).catch(() => undefined))?.mode;
  await writeAtomic(target, /^(feff|00)/.test(start) ? bytes.swap16() : bytes, mode && mode & 0o777);
}

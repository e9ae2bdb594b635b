import { basename, dirname, join } from 'node:path';
import type { Session } from '../../operations/session.ts';
import { exists } from '../../os/files.ts';
import { catalogue, type Listed } from '../../prompts/catalogue.ts';
import { type Column, renderTable } from '../terminal/table.ts';
import { toJson } from '../terminal/terminal.ts';

const COLUMNS: Column<Listed>[] = [
  { title: 'NAME', text: ({ name }) => name, style: ({ overriddenBy }) => (overriddenBy ? 'dim' : 'bold') },
  { title: 'SOURCE', text: ({ origin }) => origin },
  { title: 'NOTE', text: noteOn, style: ({ problem }) => (problem ? 'red' : 'yellow') },
  { title: 'DESCRIPTION', text: ({ description }) => description ?? '' },
];

/** Exits 1 if a file is broken, so that it can check them before they are committed. */
export async function run({ paths, cwd, terminal }: Session, flags: { json?: boolean }): Promise<number> {
  const prompts = await catalogue({ paths, repoDir: await findCheckoutRoot(cwd) });
  const columns = COLUMNS.filter((column) => prompts.some((prompt) => column.text(prompt)));
  terminal.out.write(flags.json ? `${toJson(prompts)}\n` : renderTable(terminal.out, columns, prompts));
  const problems = prompts.flatMap(({ problem }) => problem ?? []);
  for (const problem of problems) terminal.warn(problem);
  return problems.length > 0 ? 1 : 0;
}

function noteOn({ problem, overriddenBy, overrides }: Listed): string {
  if (problem) return 'broken';
  if (overriddenBy) return `overridden by ${basename(overriddenBy)}`;
  return overrides ? `overrides ${overrides}` : '';
}

async function findCheckoutRoot(dir: string): Promise<string | undefined> {
  if (await exists(join(dir, '.git'))) return dir;
  return dirname(dir) === dir ? undefined : findCheckoutRoot(dirname(dir));
}

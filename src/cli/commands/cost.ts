import { readSpending } from '../../agents/store/spending-store.ts';
import { type CostRow, costRow, costsBy, dayOf, type Grouping, midnight } from '../../domain/budget/spending.ts';
import { formatCost, formatTokens } from '../../domain/budget/usage.ts';
import { formatDuration } from '../../domain/core/duration.ts';
import { counterOf } from '../../domain/minion/ids.ts';
import type { Session } from '../../operations/session.ts';
import { type Column, renderTable } from '../terminal/table.ts';
import { toJson } from '../terminal/terminal.ts';

export interface CostFlags {
  by?: Grouping;
  days: number;
  json?: boolean;
}

const TITLES: Record<Grouping, string> = {
  day: 'DAY',
  repo: 'REPOSITORY',
  agent: 'AGENT',
  minion: 'MINION',
  run: 'RUN',
};

/** Reads the Lab's local spending records, so it needs no Temporal. */
export async function run({ paths, terminal }: Session, id: string | undefined, flags: CostFlags): Promise<number> {
  const since = id ? 0 : midnight(Date.now(), 1 - flags.days);
  const issues = [...(await readSpending(paths.state, since)).values()].map((spending) => ({
    ...spending,
    entries: spending.entries.filter(
      ({ day, minion }) => day >= dayOf(since) && (!id || counterOf(minion) === counterOf(id)),
    ),
  }));
  const total = costRow(
    'total',
    issues.flatMap(({ entries }) => entries),
  );
  const groupings: Grouping[] = flags.by ? [flags.by] : id ? ['run', 'agent'] : ['day', 'repo', 'agent'];
  if (flags.json) {
    const groups = groupings.map((grouping) => [`${grouping}s`, costsBy(grouping, issues)]);
    terminal.out.write(`${toJson({ total, ...Object.fromEntries(groups) })}\n`);
  } else if (total.runs === 0) {
    terminal.print(id ? `This Lab has run no agent for ${id}.` : `This Lab has run no agent since ${dayOf(since)}.`);
  } else {
    const tables = groupings.map((grouping, index) =>
      renderTable(terminal.out, columnsFor(grouping, total), [
        ...costsBy(grouping, issues),
        ...(index === 0 ? [total] : []),
      ]),
    );
    terminal.out.write(tables.join('\n'));
  }
  return 0;
}

function columnsFor(grouping: Grouping, total: CostRow): Column<CostRow>[] {
  return [
    { title: TITLES[grouping], text: ({ name }) => name, style: (row) => (row === total ? 'bold' : undefined) },
    { title: 'RUNS', text: ({ runs }) => String(runs) },
    { title: 'TIME', text: ({ agentSeconds }) => formatDuration(agentSeconds * 1000) },
    { title: 'TOKENS', text: ({ tokens }) => formatTokens(tokens) },
    { title: 'COST', text: (row) => (row.costUsd === null ? 'unknown' : formatCost(row)) },
  ];
}

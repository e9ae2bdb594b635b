import { formatDuration } from '../domain/duration.ts';
import type { QueueView } from '../domain/schedule.ts';
import { hasEnded, type State, type Summary, subjectName } from '../domain/summary.ts';
import { describeUsage, formatCost, formatTokens } from '../domain/usage.ts';
import { type Column, fit, renderTable } from './table.ts';
import { plain, type Screen, type Style } from './terminal.ts';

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

export function renderMinions(screen: Screen, minions: Summary[], now: number): string {
  const columns: Column<Summary>[] = [
    { title: 'MINION', text: ({ id }) => id, style: () => 'bold' },
    { title: 'ISSUE', text: subjectName },
    { title: 'PR', text: ({ pr }) => (pr ? `#${pr}` : '-'), expendable: 6 },
    { title: 'AGENT', text: ({ agent }) => agent, expendable: 1 },
    { title: 'STATE', text: ({ state }) => state, style: ({ state }) => STATE_STYLES[state] },
    { title: 'PHASE', text: ({ phase }) => phase, expendable: 3 },
    {
      title: 'AGE',
      text: ({ startedAt }) => formatDuration(Math.max(now - Date.parse(startedAt), 1000)),
      expendable: 5,
    },
    { title: 'TOKENS', text: ({ tokens }) => formatTokens(tokens), expendable: 2 },
    {
      title: 'COST',
      text: ({ usage }) => (usage.costUsd !== null ? formatCost(usage) : usage.partial ? 'unknown' : '-'),
      expendable: 4,
    },
    { title: 'REASON', text: ({ reason }) => reason },
  ];
  return renderTable(screen, columns, minions);
}

export function renderQueue(screen: Screen, { queued, more }: QueueView): string {
  const columns: Column<QueueView['queued'][number]>[] = [
    { title: 'QUEUED', text: ({ repo, issue }) => `${repo}#${issue}` },
    { title: 'TITLE', text: ({ title }) => fit(title, 40), expendable: 1 },
    { title: 'REASON', text: ({ reason }) => reason },
  ];
  return renderTable(screen, columns, queued) + (more > 0 ? `… and ${more} more\n` : '');
}

export interface Links {
  web: string;
  temporal: string | undefined;
}

export function renderMinion(screen: Screen, minion: Summary, links: Links, trouble: string | undefined): string {
  const style = STATE_STYLES[minion.state];
  const state = style ? screen.paint(style, minion.state) : minion.state;
  const rows: [string, string | false | null | undefined][] = [
    ['Retrying', !hasEnded(minion.state) && trouble],
    ['Issue', minion.issue !== null && `${links.web}/issues/${minion.issue}`],
    ['PR', minion.pr !== null && `${links.web}/pull/${minion.pr}`],
    ['Branch', minion.branch],
    ['Agent', `${minion.agent}${minion.lab ? ` on ${minion.lab}` : ''}`],
    ['Started', new Date(minion.startedAt).toLocaleString('sv')],
    ['Usage', describeUsage(minion.usage)],
    ['Temporal', links.temporal],
  ];
  return [
    `${screen.paint('bold', minion.id)} ${plain(`${subjectName(minion)} ${minion.title}`)}`,
    `${state} (${minion.phase}): ${plain(minion.reason)}`,
    '',
    ...rows.flatMap(([name, value]) => (value ? `${screen.paint('dim', name.padEnd(9))} ${plain(value)}` : [])),
    '',
  ].join('\n');
}

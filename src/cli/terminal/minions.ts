import { describeUsage, formatCost, formatTokens } from '../../domain/budget/usage.ts';
import { formatDuration } from '../../domain/core/duration.ts';
import type { State } from '../../domain/minion/status.ts';
import { hasEnded, type Summary, subjectName } from '../../domain/minion/summary.ts';
import type { QueueView } from '../../domain/queue/schedule.ts';
import { plural } from '../../domain/text/format.ts';
import { STATE_STYLES } from '../../domain/views/format-event.ts';
import type { StatusChange } from '../../domain/views/timeline.ts';
import type { LocalState } from '../../operations/local-state.ts';
import { type Column, fit, renderTable } from './table.ts';
import { plain, type Screen } from './terminal.ts';

export function renderMinions(screen: Screen, minions: Summary[], now: number): string {
  const columns: Column<Summary>[] = [
    { title: 'MINION', text: ({ id }) => id, style: () => 'bold' },
    { title: 'ISSUE', text: subjectName },
    { title: 'PR', text: ({ pr }) => (pr ? `#${pr}` : '-'), expendable: 6 },
    { title: 'AGENT', text: ({ agent }) => agent, expendable: 1 },
    { title: 'STATE', text: ({ state }) => state, style: ({ state }) => STATE_STYLES[state] },
    { title: 'PHASE', text: ({ phase }) => phase, expendable: 3 },
    { title: 'AGE', text: (minion) => ageOf(minion, now), expendable: 5 },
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
  issue: string | null;
  pr: string | null;
  temporal: string | undefined;
}

export function renderMinion(screen: Screen, minion: Summary, links: Links, trouble: string | undefined): string {
  return renderCard(screen, minion, [
    ['Retrying', !hasEnded(minion.state) && trouble],
    ['Asks', minion.ask?.quote],
    ['Needs', minion.ask?.needs],
    ['Issue', links.issue],
    ['PR', links.pr],
    ['Branch', minion.branch],
    ['Agent', agentOf(minion)],
    ['Started', new Date(minion.startedAt).toLocaleString('sv')],
    ['Usage', describeUsage(minion.usage)],
    ['Temporal', links.temporal],
  ]);
}

export function renderLocalState(screen: Screen, minion: Summary, { checkout, conversation, pid }: LocalState): string {
  return renderCard(screen, minion, [
    ['Agent', agentOf(minion)],
    ['Branch', minion.branch],
    ['Session', conversation?.id],
    ['PID', pid?.toString()],
    ['Path', checkout],
  ]);
}

/** What `attach` starts with. */
export function renderHeader(screen: Screen, minion: Summary, commits: number | undefined, now: number): string {
  const facts = [
    agentOf(minion),
    `up ${ageOf(minion, now)}`,
    ...(commits === undefined ? [] : [plural(commits, 'commit')]),
    describeUsage(minion.usage),
  ];
  const rule = '─'.repeat(Math.min(screen.width(), 80));
  return `${renderCard(screen, minion, [])}${screen.paint('dim', `${plain(facts.join(' · '))}\n${rule}`)}\n`;
}

export function renderTimeline(screen: Screen, minion: Summary, changes: StatusChange[], now: number): string {
  const rows = changes.map((change, index) => {
    const until = Date.parse(changes[index + 1]?.ts ?? '') || (hasEnded(minion.state) ? undefined : now);
    return { ...change, took: until && until - Date.parse(change.ts) };
  });
  const columns: Column<(typeof rows)[number]>[] = [
    { title: 'WHEN', text: ({ ts }) => new Date(ts).toLocaleString('sv').slice(5), style: () => 'dim' },
    { title: 'FOR', text: ({ took }) => (took && took >= 1000 ? formatDuration(took) : '-') },
    { title: 'PHASE', text: ({ phase }) => phase, style: ({ state }) => STATE_STYLES[state as State] },
    { title: 'WHAT', text: ({ reason }) => reason },
  ];
  return renderTable(screen, columns, rows);
}

function renderCard(screen: Screen, minion: Summary, rows: [string, string | false | null | undefined][]): string {
  const style = STATE_STYLES[minion.state];
  const state = style ? screen.paint(style, minion.state) : minion.state;
  return [
    `${screen.paint('bold', minion.id)} ${plain(`${subjectName(minion)} ${minion.title}`)}`,
    `${state} (${minion.phase}): ${plain(minion.reason)}`,
    ...rows.flatMap(([name, value]) => (value ? `  ${screen.paint('dim', name.padEnd(9))} ${plain(value)}` : [])),
    '',
  ].join('\n');
}

function agentOf({ agent, lab }: Summary): string {
  return lab ? `${agent} on ${lab}` : agent;
}

function ageOf({ startedAt }: Summary, now: number): string {
  return formatDuration(Math.max(now - Date.parse(startedAt), 1000));
}

import { AGENT_ASKS, isQuestion } from '../agent/runs.ts';
import { digest } from '../core/digest.ts';
import { awaitsApproval, type MinionRecord, recordOf, type Summary, subjectName } from '../minion/summary.ts';
import { oneLine } from '../text/format.ts';

export const NOTICE_KINDS = ['blocked', 'failed', 'ready', 'merged'] as const;
export type NoticeKind = (typeof NOTICE_KINDS)[number];
export type NoticeFormat = 'slack' | 'discord' | 'json';

/** A notification. It is also the body of a `json` webhook, and so a public contract. */
export interface Notice {
  /** The idempotency key: the same each time the event is seen, and for every retry of the delivery. */
  id: string;
  event: NoticeKind;
  minion: MinionRecord;
  title: string;
  /** The agent's question, or else what a person can do. */
  question: string | null;
  links: { issue: string | null; pr: string | null; tower: string | null };
}

const HEADLINES: Record<NoticeKind, string> = {
  blocked: 'needs you',
  failed: 'has failed',
  ready: 'is ready',
  merged: 'is merged',
};

export function noticeKindOf(minion: Summary): NoticeKind | undefined {
  if (minion.state === 'blocked' || minion.state === 'failed') return minion.state;
  if (minion.phase === 'merged') return 'merged';
  return awaitsApproval(minion) ? 'ready' : undefined;
}

export function noticeOf(minion: Summary, event: NoticeKind, links: Notice['links']): Notice {
  const { id, workflowId, startedAt, ask, reason, title } = minion;
  const occasion =
    event === 'blocked'
      ? (ask?.turn ?? [reason, minion.seq])
      : minion.phase === 'plan-approval'
        ? minion.plan?.version
        : '';
  return {
    id: `${id}-${event}-${digest([workflowId, startedAt, occasion])}`,
    event,
    minion: recordOf(minion),
    title,
    question: ask?.quote || ask?.needs || minion.plan?.gist || null,
    links,
  };
}

export function formatFor({ hostname }: URL): NoticeFormat {
  if (/^hooks\.slack(-gov)?\.com$/.test(hostname)) return 'slack';
  return /(^|\.)discord(app)?\.com$/.test(hostname) ? 'discord' : 'json';
}

export function noticeBody(notice: Notice, format: NoticeFormat): object {
  if (format === 'discord') {
    const content = compose(
      notice,
      (text) => text.replace(/[\\*_~`|<>[\]#-]/g, '\\$&'),
      (name, url) => `[${name}](<${url}>)`,
    );
    return { content, allowed_mentions: { parse: [] } };
  }
  const escaped = (text: string): string =>
    text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  if (format === 'slack') {
    const text = compose(notice, escaped, (name, url) => `<${url}|${name}>`);
    return { text, link_names: false, unfurl_links: false, unfurl_media: false };
  }
  // Many chat services take Slack's `text`.
  return { ...notice, text: compose(notice, escaped, (name, url) => `${name}: ${url}`) };
}

function compose(
  { event, minion, title, question, links }: Notice,
  literal: (text: string) => string,
  link: (name: string, url: string) => string,
): string {
  // With a zero-width space after it, an @ mentions nobody on any service.
  const untrusted = (text: string, max: number): string => literal(oneLine(text, max).replaceAll('@', '@\u200b'));
  const places = { Issue: links.issue, 'Pull request': links.pr, Tower: links.tower };
  return [
    `${minion.id} ${HEADLINES[event]}: ${untrusted(`${subjectName(minion)} ${title}`, 200)}`,
    question && isQuestion(minion) ? AGENT_ASKS : untrusted(minion.reason, 250),
    ...(question ? [`“${untrusted(question, 300)}”`] : []),
    Object.entries(places)
      .flatMap(([name, url]) => (url ? link(name, url) : []))
      .join(' · '),
  ].join('\n');
}

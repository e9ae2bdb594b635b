import { join } from 'node:path';
import { readEventsBefore } from '../../agents/store/event-reader.ts';
import { hostFor } from '../../config/hosts.ts';
import { configFor } from '../../config/repos.ts';
import type { LoggedEvent } from '../../domain/agent/events.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import { withoutPostMarkup } from '../../domain/posts/quoting.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { clip } from '../../domain/text/format.ts';
import type { LogPage, PullView } from '../../domain/views/api-schemas.ts';
import { listedFeedback } from '../../domain/views/feedback.ts';
import type { StatusChange } from '../../domain/views/timeline.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import type { Forge } from '../../forge/types.ts';
import { checkoutOf, findEventsFile, isElsewhere } from '../../home/records.ts';
import { follow, type Position, recent } from '../../operations/follow.ts';
import { readTimeline } from '../../operations/timeline.ts';
import { workspaceOf } from '../../operations/workspaces.ts';
import { exists, readText } from '../../os/files.ts';
import type { TowerDependencies } from './dependencies.ts';

/** Reads the details of one Minion. */
export interface MinionDetail {
  timeline(minion: Summary): Promise<StatusChange[]>;
  log(minion: Summary, before: number | undefined): Promise<LogPage>;
  /** Yields events from the start of the log, or after the event with the ID `after`, until the Minion ends. */
  events(
    minion: Summary,
    after: string | undefined,
    stop: AbortSignal,
  ): AsyncGenerator<{ id: string; event: LoggedEvent }>;
  diff(minion: Summary): Promise<string | null>;
  pull(minion: Summary): Promise<PullView>;
}

const TICK = 400;
const MAX_DIFF = 2_000_000;
const MAX_FEEDBACK = 200;
const MAX_COMMENT = 4000;
/** Cache the pull request view this long, or until the Minion's status changes, to save GitHub's rate limit. */
const PULL_TTL = 30_000;

export function createMinionDetail({ session, config, client, forges, git, secrets }: TowerDependencies): MinionDetail {
  const { paths } = session;
  const forgeOf = async ({ origin }: Summary): Promise<Forge> =>
    forges.at(hostFor(await config(), origin.host), origin);

  async function readPullView(forge: Forge, { id, issue, pr, origin }: Summary): Promise<PullView> {
    const subject = subjectOf({ issue: issue ?? pr ?? 0, pr: pr ?? undefined });
    const [comments, openState, self, adopted] = await Promise.all([
      forge.state.comments(subject, configFor(await config(), origin).trust.bots),
      pr ? forge.state.openState(subject) : undefined,
      forge.account.self(),
      pr && (issue ?? pr) === pr ? forge.pulls.facts(pr) : undefined,
    ]);
    const checks = openState?.head ? await forge.ci.checks(openState.head) : [];
    const feedback = listedFeedback(comments, id, adopted ? [self, adopted.author] : [self]);
    return {
      checks: checks.map(({ name, state, url }) => ({ name, state, url: url ?? null })),
      feedback: feedback.slice(-MAX_FEEDBACK).map((comment) => ({
        author: comment.included ? `${comment.author} (passed on by ${comment.included.by})` : comment.author,
        body: clip(visibleText(withoutPostMarkup(comment.body)), MAX_COMMENT),
        url: comment.url,
        place: comment.thread ? [comment.thread.path, comment.thread.line].filter(Boolean).join(':') : null,
        answered: comment.answered,
      })),
    };
  }

  return {
    timeline: (minion) => readTimeline(session, client, minion),

    async log(minion, before) {
      if (await isElsewhere(paths, minion)) {
        const { events, position } = await recent(session, client, minion, Infinity);
        return { events, before: null, cursor: cursorOf(position), whole: false };
      }
      const { events, start, offset } = await readEventsBefore(await findEventsFile(paths, minion), before);
      const seq = events.findLast((event) => event.type === 'status')?.seq ?? (start > 0 ? minion.seq : -1);
      return { events, before: start || null, cursor: cursorOf({ offset, seq }), whole: true };
    },

    async *events(minion, after, stop) {
      for await (const { events, positions } of follow(session, client, minion, positionOf(after), stop, TICK)) {
        for (const [index, event] of events.entries()) yield { id: cursorOf(positions[index] ?? START), event };
      }
    },

    async diff(minion) {
      const checkout = checkoutOf(paths, minion);
      const archived = await readText(join(paths.archive(minion.id), 'change.diff'));
      if (archived !== undefined || !(await exists(checkout))) return archived ?? null;
      const workspace = workspaceOf(session, await forgeOf(minion), {
        checkout,
        branch: minion.branch,
        base: minion.base ?? 'main',
      });
      return redact(await git.diff(workspace, { maxBytes: MAX_DIFF }), secrets());
    },

    async pull(minion) {
      if (!minion.issue && !minion.pr) return { checks: [], feedback: [] };
      const forge = await forgeOf(minion);
      return forge.cached(`view of ${minion.id} ${minion.seq}`, PULL_TTL, () => readPullView(forge, minion));
    },
  };
}

const START: Position = { offset: 0, seq: -1 };

function cursorOf({ offset, seq, heard = 0 }: Position): string {
  return `${offset}.${seq}.${heard}`;
}

function positionOf(cursor = ''): Position {
  const [, offset, seq, heard] = /^(\d{1,15})\.(-?\d{1,9})\.(\d{1,16})$/.exec(cursor) ?? [];
  return offset ? { offset: Number(offset), seq: Number(seq), heard: Number(heard) } : START;
}

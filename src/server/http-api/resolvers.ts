import { GruError } from '../../domain/core/errors.ts';
import { holdsClaim } from '../../domain/minion/summary.ts';
import { type ApiService, claimSchema, filterSchema, messageText, Unknown } from './api-service.ts';
import type { MinionDetail } from './minion-detail.ts';
import { checked } from './rest.ts';
import type { StatusCache } from './status-cache.ts';

interface Named {
  id: string;
  message?: string;
  quote?: boolean;
  after?: string;
  version?: number;
}

interface Numbered {
  repo: string;
  number: number;
}

/** Aliases could otherwise make one request list every Minion hundreds of times. */
const MAX_CALLS = 20;

/** The root fields for one request. `stop` ends its subscription. */
export function createResolvers(
  service: ApiService,
  detail: MinionDetail,
  statusCache: StatusCache,
  stop: AbortSignal,
): object {
  const message = (text: string | undefined): string | undefined => checked(messageText.optional(), text);
  const fields = {
    lab: service.lab,
    minion: ({ id }: Named) =>
      service.minion(id).catch((error: unknown) => {
        if (!(error instanceof Unknown)) throw error;
      }),
    minions: (filter: object) => service.minions(checked(filterSchema, filter)),
    async issue({ repo, number }: Numbered) {
      const [all, { queued }] = await Promise.all([service.minions({ repo, all: true }), service.lab()]);
      const minions = all.filter((minion) => holdsClaim(minion) && (minion.issue ?? minion.pr) === number);
      const entry = queued.find((item) => item.issue === number && item.repo.toLowerCase() === repo.toLowerCase());
      const minion = minions.at(-1);
      return { repo, number, title: entry?.title ?? minion?.title, queued: entry?.reason, minion, minions };
    },
    claimIssue: ({ number, ...rest }: Numbered) => service.claim(checked(claimSchema, { ...rest, issue: number })),
    pauseMinion: ({ id }: Named) => service.order(id, 'pause'),
    resumeMinion: (named: Named) =>
      service.order(named.id, 'resume', { message: message(named.message), quote: named.quote }),
    abandonMinion: ({ id }: Named) => service.order(id, 'abandon'),
    messageMinion: (named: Named) => service.order(named.id, 'message', { message: message(named.message) }),
    approvePlan: ({ id, version }: Named) => service.order(id, 'approve', { version }),
    async *minionEvents({ id, after }: Named) {
      for await (const { id: cursor, event } of detail.events(await service.minion(id), after, stop))
        yield { minionEvents: { ...event, cursor, json: JSON.stringify(event) } };
    },
    async *labEvents({ after }: Named) {
      for await (const { id: cursor, event } of statusCache.events(after, stop))
        yield { labEvents: { ...event, cursor } };
    },
  };
  let calls = 0;
  const guarded = Object.entries<(args: never) => unknown>(fields).map(([name, resolve]) => [
    name,
    (args: object) => {
      if (++calls > MAX_CALLS) throw new GruError('usage', `A request may have ${MAX_CALLS} top-level fields at most.`);
      // GraphQL distinguishes a null argument from a missing one. Treat both as missing.
      return resolve(Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null)) as never);
    },
  ]);
  return Object.fromEntries(guarded);
}

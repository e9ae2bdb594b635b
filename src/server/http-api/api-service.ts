import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import { parseReference } from '../../domain/core/reference.ts';
import { STATES } from '../../domain/minion/status.ts';
import { hasEnded, type Summary } from '../../domain/minion/summary.ts';
import { oneLine } from '../../domain/text/format.ts';
import type { LabView } from '../../domain/views/api-schemas.ts';
import { findMinion, listMinions } from '../../operations/lookup.ts';
import type { Session } from '../../operations/session.ts';
import { preflight, startMinion } from '../../operations/start.ts';
import { warningsAbout } from '../../operations/startable.ts';
import { type Details, giveOrder, type Order } from '../../operations/steer.ts';
import { resolveTarget } from '../../operations/targets.ts';
import type { TowerDependencies } from './dependencies.ts';
import type { StatusCache } from './status-cache.ts';

const MAX_MESSAGE = 20_000;
const name = z.string().trim().min(1).max(500);

export const messageText = z.string().trim().min(1).max(MAX_MESSAGE);

export const filterSchema = z.object({
  state: z.enum(STATES).optional(),
  repo: name.optional().describe('`owner/repo`.'),
  all: z.union([z.boolean(), z.stringbool()]).optional().describe('Include those that have ended.'),
});

export const claimSchema = z.strictObject({
  issue: z.union([name, z.int().positive()]).describe('`owner/repo#42` or a URL; or a number, with `repo`.'),
  repo: name.optional(),
  autoMerge: z.boolean().optional(),
  plan: z.boolean().optional().describe('Post a plan first, and wait for approval.'),
  agent: name.optional(),
  base: name.optional(),
  message: messageText.optional().describe('A message for the agent, in addition to the issue.'),
});

/** No Minion has that name. */
export class Unknown extends GruError {
  constructor(id: string) {
    super('refused', `No Minion matches "${oneLine(id, 80)}".`);
  }
}

/** The calls that REST and GraphQL share. They use the same operations as the command line. */
export interface ApiService {
  lab(): Promise<LabView>;
  minions(filter: z.infer<typeof filterSchema>): Promise<Summary[]>;
  minion(id: string): Promise<Summary>;
  claim(request: z.infer<typeof claimSchema>): Promise<Summary & { warnings: string[] }>;
  order(id: string, order: Order, details?: Details): Promise<Summary>;
}

export function createApiService(
  { session, config, client, forges }: TowerDependencies,
  statusCache: StatusCache,
): ApiService {
  const sessionNow = async (): Promise<Session> => ({ ...session, config: await config(), cwd: '/' });

  async function find(id: string): Promise<Summary> {
    const seen = (await statusCache.look()).minions.find((minion) => minion.id.toLowerCase() === id.toLowerCase());
    if (seen) {
      const current = (await client.find(seen.workflowId))?.summary;
      return current?.id === seen.id ? current : seen;
    }
    return findMinion(await sessionNow(), client, id).catch((error: unknown) => {
      throw error instanceof GruError && error.kind === 'refused' ? new Unknown(id) : error;
    });
  }

  return {
    lab: async () => (await statusCache.look()).lab,

    async minions({ state, repo, all }) {
      const listed = await listMinions(session, client, all || (state !== undefined && hasEnded(state)));
      const isWanted = (minion: Summary): boolean =>
        minion.state === (state ?? minion.state) && minion.repo.toLowerCase() === (repo ?? minion.repo).toLowerCase();
      return client.addHeartbeats(listed.filter(isWanted));
    },

    async minion(id) {
      const found = await find(id);
      return (await client.addHeartbeats([found]))[0] ?? found;
    },

    async claim({ issue, repo, autoMerge, plan, base, agent, message }) {
      const named = repo ? `${repo}#${String(issue).replace(/^#/, '')}` : String(issue);
      if (!parseReference(named)?.repo)
        throw new GruError('usage', `"${oneLine(named, 80)}" is not an issue. Give owner/repo#42, or its URL.`);
      const now = await sessionNow();
      const request = { options: { autoMerge, plan, base }, agent, message };
      const startable = await preflight(now, await resolveTarget(now, named), request, forges);
      const { minion } = await startMinion(now, client, startable, request);
      statusCache.note(minion);
      return { ...minion, warnings: warningsAbout(startable) };
    },

    order: async (id, order, details) => giveOrder(client, await find(id), order, details),
  };
}

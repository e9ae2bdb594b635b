import type { AgentOutages } from '../agents/store/outages.ts';
import type { SpendingStore } from '../agents/store/spending-store.ts';
import { hostFor } from '../config/hosts.ts';
import { allConfigs } from '../config/repos.ts';
import type { Config } from '../config/schema.ts';
import { chainOf, earliestOutage, type OutagesByAgent } from '../domain/agent/fallback.ts';
import { clockTime } from '../domain/agent/runs.ts';
import { reached } from '../domain/budget/caps.ts';
import { digest } from '../domain/core/digest.ts';
import { repoKey } from '../domain/core/repo.ts';
import { claimExpiry } from '../domain/issue/claims.ts';
import { holdsClaim } from '../domain/minion/summary.ts';
import type { Announcement } from '../domain/queue/schedule.ts';
import { oneLine } from '../domain/text/format.ts';
import type { Forges } from '../forge/types.ts';
import { readMark } from '../home/next-id.ts';
import type { Paths } from '../home/paths.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { LabWorkflowClient } from '../temporal/workflow-client.ts';
import type { Settings } from './settings.ts';
import { watchedEntries, watchedRepos } from './watched-repos.ts';

/**
 * Reports that this Lab is alive: through the scheduler to Labs on the same Temporal, and on the forge to all others.
 */
export interface LabHeartbeat {
  /** Sends an announcement to the scheduler if something has changed or one is due. Otherwise it is cheap. */
  announce(): Promise<void>;
  leave(): Promise<void>;
  /** Renews the claim heartbeat in each repository where it is about to expire. */
  renewClaims(): Promise<void>;
}

export interface HeartbeatDependencies {
  lab: string;
  namespaceId: string;
  env: NodeJS.ProcessEnv;
  paths: Paths;
  settings: Settings;
  forges: Forges;
  client: MinionClient;
  workflows: LabWorkflowClient;
  spending: SpendingStore;
  outageStore: AgentOutages;
}

const MAX_INTERVAL_MS = 60_000;
const MAX_QUOTAS = 20;

export function createLabHeartbeat({
  lab,
  namespaceId,
  env,
  paths,
  settings,
  forges,
  client,
  workflows,
  spending,
  outageStore,
}: HeartbeatDependencies): LabHeartbeat {
  let last: { key: string; at: number; announcement: Announcement } | undefined;

  async function unavailableReason(config: Config, paused: OutagesByAgent): Promise<string | undefined> {
    const reachedCap = reached(config.budget, { day: await spending.today() });
    if (reachedCap) return `The day's budget of ${lab} is spent (\`budget.${reachedCap.key}\`).`;
    const outages = allConfigs(config)
      .flatMap(({ agent, tasks }) => chainOf(tasks.implement?.agent ?? agent.default, agent.fallback))
      .map((name) => paused[name]);
    const first = outages.every((outage) => outage !== undefined) && earliestOutage(outages);
    return first ? `${oneLine(first.reason, 300)} ${lab} tries again at ${clockTime(first.until ?? 0)}.` : undefined;
  }

  return {
    async announce() {
      const config = await settings.config();
      const { max_slots: slots, max_open_prs: maxOpenPrs, label, recovery_threshold_mins } = config.daemon;
      const note = settings.pickup();
      const outages = await outageStore.current();
      const resting = await unavailableReason(config, outages);
      const paused = Object.entries(outages).map(([agent, { reason, until = 0 }]) => ({
        agent,
        reason,
        until,
      }));
      const key = digest([resting, paused, config.daemon, config.github_hosts, note, settings.problem()]);
      const interval = Math.min(recovery_threshold_mins * 15_000 || Infinity, MAX_INTERVAL_MS);
      if (key === last?.key && Date.now() < last.at + interval) return;

      const watched = note && (await watchedRepos(forges, watchedEntries(note, config), config, env));
      const announcement = {
        slots,
        maxOpenPrs,
        resting,
        paused,
        quotas: forges.quotas().slice(0, MAX_QUOTAS),
        validFor: Math.max(2.5 * interval, 10_000),
        nextId: await readMark(paths),
        pickup: watched && { repos: watched.repos, label, recover: note.recover },
        problem: [settings.problem(), watched?.problem].filter(Boolean).join(' ') || undefined,
      };
      await workflows.announceLab(lab, announcement);
      last = { key, at: Date.now(), announcement };
    },

    async leave() {
      if (last) await workflows.announceLab(lab, { ...last.announcement, left: true });
    },

    async renewClaims() {
      const config = await settings.config();
      const threshold = config.daemon.recovery_threshold_mins * 60_000;
      // A new claim is valid for the recovery threshold without a heartbeat.
      const old = (await client.list()).filter(
        ({ task, startedAt }) => holdsClaim({ task }) && Date.parse(startedAt) < Date.now() - threshold / 2,
      );
      const repos = new Map(old.map(({ origin }) => [repoKey(origin), origin]));
      const results = await Promise.allSettled(
        [...repos.values()].map(async (repo) => {
          const forge = forges.at(hostFor(config, repo.host), repo);
          if ((await forge.claims.aliveUntil(namespaceId)) > Date.now() + threshold / 2) return;
          await forge.claims.heartbeat(namespaceId, claimExpiry(threshold, Date.now()));
        }),
      );
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    },
  };
}

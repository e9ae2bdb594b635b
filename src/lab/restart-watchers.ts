import { type Repo, repoKey } from '../domain/core/repo.ts';
import { holdsClaim } from '../domain/minion/summary.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { LabWorkflowClient } from '../temporal/workflow-client.ts';
import type { WatcherStatus } from '../workflows/runtime/messages.ts';

/**
 * Restores watchers that someone terminated. A terminated watcher loses its subscriptions and its pickup order, and its
 * replacement knows only the Minions that have signalled it. So this makes the other Minions subscribe again, and
 * resends the pickup orders.
 */
export async function restartWatchers(client: MinionClient, workflows: LabWorkflowClient): Promise<void> {
  const known = new Map<string, WatcherStatus | undefined>();
  async function statusOf(repo: Repo): Promise<WatcherStatus | undefined> {
    if (!known.has(repoKey(repo))) known.set(repoKey(repo), await workflows.watcherStatus(repo));
    return known.get(repoKey(repo));
  }

  for (const minion of await client.list()) {
    if (!holdsClaim(minion) || minion.state === 'running') continue;
    if ((await statusOf(minion.origin))?.members.includes(minion.workflowId)) continue;
    await (minion.state === 'paused' && minion.phase !== 'unwatched'
      ? workflows.attend(minion.origin, minion.workflowId)
      : client.signal(minion, 'changed'));
  }
  for (const { repo, order } of Object.values((await workflows.schedulerState()).watching))
    if (!(await statusOf(repo))?.picksUp) await workflows.directWatcher(repo, order);
}

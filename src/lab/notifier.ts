import type { Config } from '../config/schema.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { noticeKindOf, noticeOf } from '../domain/posts/notices.ts';
import { linksOf } from '../forge/links.ts';
import type { LabWorkflowClient } from '../temporal/workflow-client.ts';

/** Queues the notifications for a new status in Temporal. It runs before the status is final, so a crash loses none. */
export async function sendNotifications(
  workflows: LabWorkflowClient,
  config: Config,
  towerUrl: string | undefined,
  minion: Summary,
): Promise<void> {
  const kind = noticeKindOf(minion);
  for (const [target, { events }] of Object.entries(config.notify)) {
    if (!kind || !events.includes(kind)) continue;
    const links = { ...linksOf(config, minion), tower: towerUrl ? `${towerUrl}/#/${minion.id}` : null };
    await workflows.notify(target, noticeOf(minion, kind, links));
  }
}

/** Explains why a notification target cannot be used, if its URL variable is not set. */
export function notifyProblem({ notify }: Config, env: NodeJS.ProcessEnv): string | undefined {
  const [name, unset] = Object.entries(notify).find(([, { url_env }]) => !env[url_env]?.trim()) ?? [];
  return unset && `notify.${name} sends nothing, since ${unset.url_env} is not set. Set it and restart the Lab.`;
}

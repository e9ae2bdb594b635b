import type { Notice } from '../domain/posts/notices.ts';
import { onSharedQueue } from './runtime/activities.ts';

/** Delivers one notice to one `[notify.NAME]`. The workflow ID prevents duplicates, and no Minion waits for it. */
export function notice(target: string, content: Notice): Promise<void> {
  const retry = { initialInterval: '2s', maximumInterval: '5m' } as const;
  return onSharedQueue(`Tell ${target}`, { scheduleToCloseTimeout: '24h', retry }).deliver(target, content);
}

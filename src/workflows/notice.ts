import type { Notice } from '../domain/notices.ts';
import { anywhere } from './activities.ts';

/** One notice for one `[notify.NAME]`. Its workflow ID is what makes it once, and no Minion waits for it. */
export function notice(target: string, content: Notice): Promise<void> {
  const retry = { initialInterval: '2s', maximumInterval: '5m' } as const;
  return anywhere(`Tell ${target}`, { scheduleToCloseTimeout: '24h', retry }).deliver(target, content);
}

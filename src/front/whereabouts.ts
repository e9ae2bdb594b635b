import { join } from 'node:path';
import { leaseHolder } from '../agents/leases.ts';
import { MAIN_CONVERSATION, readConversation } from '../agents/run-store.ts';
import { workDirOf } from '../domain/names.ts';
import type { Summary } from '../domain/summary.ts';
import { exists } from '../os/files.ts';
import { checkoutOf } from './records.ts';
import type { Session } from './session.ts';

/** What this machine has of a Minion. */
export interface Whereabouts {
  checkout: string | undefined;
  conversation: { agent: string; id?: string } | undefined;
  /** Its agent's process. */
  pid: number | undefined;
}

export async function whereaboutsOf({ paths }: Pick<Session, 'paths'>, minion: Summary): Promise<Whereabouts> {
  const checkout = checkoutOf(paths, minion);
  return {
    checkout: (await exists(checkout)) ? checkout : undefined,
    conversation: await readConversation(paths.minion(minion.origin, workDirOf(minion)), MAIN_CONVERSATION),
    pid: await leaseHolder(join(paths.state, 'agents'), checkout),
  };
}

import { join } from 'node:path';
import { leaseHolder } from '../agents/run/leases.ts';
import { MAIN_CONVERSATION, readConversation } from '../agents/store/run-store.ts';
import { workDirOf } from '../domain/minion/ids.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { checkoutOf } from '../home/records.ts';
import { exists } from '../os/files.ts';
import type { Session } from './session.ts';

/** The state of a Minion that is stored on this machine. */
export interface LocalState {
  checkout: string | undefined;
  conversation: { agent: string; id?: string } | undefined;
  /** Its agent's process. */
  pid: number | undefined;
}

export async function readLocalState({ paths }: Pick<Session, 'paths'>, minion: Summary): Promise<LocalState> {
  const checkout = checkoutOf(paths, minion);
  return {
    checkout: (await exists(checkout)) ? checkout : undefined,
    conversation: await readConversation(paths.minion(minion.origin, workDirOf(minion)), MAIN_CONVERSATION),
    pid: await leaseHolder(join(paths.state, 'agents'), checkout),
  };
}

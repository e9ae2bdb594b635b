import type { Session } from '../front/session.ts';
import { every, leavingWhenIdle } from './idle.ts';
import { holdLab } from './process/hold.ts';

/** Keeps the embedded server up for commands that only read. It runs no workers, so no Minion moves. */
export async function runReader(session: Session): Promise<void> {
  const hold = await holdLab(session, { mode: 'reader', version: session.launch.version });
  const patience = Math.min(session.config.daemon.idle_exit, 120_000);
  try {
    await hold.ready();
    const leave = leavingWhenIdle(
      hold,
      async () => false,
      async () => patience,
    );
    await every(
      async () => Math.max(patience / 4, 250),
      hold.stopping,
      leave,
      () => {},
    );
  } finally {
    await hold.release();
  }
}

import { every, leavingWhenIdle } from './lab/idle.ts';
import { lockLab } from './lab/process/lab-lock.ts';
import type { Session } from './operations/session.ts';

/** Keeps the embedded server up for commands that only read. It runs no workers, so no Minion moves. */
export async function runReader(session: Session): Promise<void> {
  const hold = await lockLab(session, { mode: 'reader', version: session.launch.version });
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

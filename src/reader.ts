import { createIdleExitJob, every } from './lab/idle.ts';
import { lockLab } from './lab/process/lab-lock.ts';
import type { Session } from './operations/session.ts';

/** Keeps the embedded server running for commands that only read. It runs no workers, so Minions make no progress. */
export async function runReader(session: Session): Promise<void> {
  const labLock = await lockLab(session, { mode: 'reader', version: session.launch.version });
  const idleTimeout = Math.min(session.config.daemon.idle_exit, 120_000);
  try {
    await labLock.ready();
    const exitIfIdle = createIdleExitJob(
      labLock,
      async () => false,
      async () => idleTimeout,
    );
    await every(
      async () => Math.max(idleTimeout / 4, 250),
      labLock.stopping,
      exitIfIdle,
      () => {},
    );
  } finally {
    await labLock.release();
  }
}

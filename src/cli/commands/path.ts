import { GruError } from '../../domain/core/errors.ts';
import { checkoutOf } from '../../home/records.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { findWorktrees } from '../../operations/worktrees.ts';
import { exists } from '../../os/files.ts';

export async function run(session: Session, name: string | undefined): Promise<number> {
  const { paths, terminal } = session;
  const minion = await withReadClient(session, (client) => findMinion(session, client, name)).catch(
    (error: unknown) => {
      if (error instanceof GruError && error.kind === 'refused') return error;
      throw error;
    },
  );
  if (minion instanceof GruError) {
    // The original Gru's Minions are known only by their folders.
    const wanted = name?.toLowerCase();
    const left = (await findWorktrees(paths)).findLast(({ id, issue }) =>
      [id?.toLowerCase(), id?.slice(1).toLowerCase(), String(issue)].includes(wanted),
    );
    if (!left || !wanted) throw minion;
    terminal.print(left.checkout);
    return 0;
  }
  const checkout = checkoutOf(paths, minion);
  if (!(await exists(checkout))) {
    throw new GruError(
      'refused',
      `${minion.id} has no worktree here. \`gru status ${minion.id}\` shows its Lab and its progress.`,
    );
  }
  terminal.print(checkout);
  return 0;
}

import { GruError, isRefused } from '../../domain/core/errors.ts';
import type { GitContext } from '../context.ts';

/** git knows this tree without storing it. */
export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';

export async function mustSign({ user, ws }: GitContext): Promise<boolean> {
  return user.signing.isOn || ((await ws.commits?.requiresSignatures?.()) ?? false);
}

/** Signs a throwaway commit, so that a missing key is found before any money is spent on an agent. */
export async function checkSigning(context: GitContext): Promise<void> {
  const { ws, user, transfer } = context;
  if (!(await mustSign(context))) return;
  await context.cached(`signing as ${JSON.stringify([user.identity, user.signing])}`, async () => {
    try {
      return { sha: await transfer.signedCommit([EMPTY_TREE], 'Try the signing key', user.identityEnv) };
    } catch (error) {
      if (!isRefused(error) || user.signing.isOn) throw error;
      throw new GruError('refused', `${ws.base} takes only signed commits. ${error.message}`);
    }
  });
}

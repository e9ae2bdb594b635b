import { join } from 'node:path';
import { digest } from '../domain/core/digest.ts';
import { exists, readText, writeAtomic } from '../os/files.ts';

// Records the path of the user's clone under the Gru home's `state/`. That path decides which `includeIf` sections of
// the git config apply, and a Lab needs it because it does not run in the clone.

export async function rememberClone(stateDir: string, mirror: string, clone: string): Promise<void> {
  if ((await readText(fileOf(stateDir, mirror))) !== clone) await writeAtomic(fileOf(stateDir, mirror), clone);
}

export async function knownClone(stateDir: string, mirror: string): Promise<string | undefined> {
  const clone = await readText(fileOf(stateDir, mirror));
  return clone && (await exists(join(clone, '.git'))) ? clone : undefined;
}

function fileOf(stateDir: string, mirror: string): string {
  return join(stateDir, 'clones', digest(mirror.toLowerCase()));
}

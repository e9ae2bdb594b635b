import { join } from 'node:path';
import { digest } from '../domain/core/digest.ts';
import { exists, readText, writeAtomic } from '../os/files.ts';

// A Lab runs apart from the user's clones, whose place decides which `includeIf` sections of the git config apply.
// So a command that is run in a clone notes where that is, under the Gru home's `state/`.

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

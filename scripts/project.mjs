import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const tools = join(root, 'test', 'tools');
/** Holds the set-up lock and the build in progress. */
export const scratch = join(root, '.setup');

/** A failure whose message says all that the user needs. */
export class SetupError extends Error {}

export function bin(name, dir = root) {
  return join(dir, 'node_modules', '.bin', name);
}

/** Stdout belongs to the command that the user asked for. */
export function say(line) {
  process.stderr.write(`gru: ${line}\n`);
}

/** Undefined if the file is missing or cut short. */
export function readJson(path) {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

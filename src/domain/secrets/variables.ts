import { holdsCredential } from './redact.ts';

export const GITHUB_CREDENTIAL = /^(?:GRU_)?(?:GH|GITHUB)_(?:\w+_)?(?:TOKEN|PAT|SECRET|PRIVATE_KEY)(?:_\w+)?$/;

const WITHHELD = [
  GITHUB_CREDENTIAL,
  /^GRU_\w*(?:TOKEN|SECRET|KEY)$/,
  /ASKPASS|^SSH_AUTH_SOCK$|^VSCODE_GIT_/,
  /^(?:GRU_)?TEMPORAL_(?!VERSION_CHECK)/,
];

/** Whether a variable with this name is kept from agents, because it gives access to GitHub or Temporal. */
export function isWithheld(name: string): boolean {
  return WITHHELD.some((pattern) => pattern.test(name));
}

/** Removes credentials from the environment of a program that is not an agent but may run an agent's code. */
export function withoutCredentials(env: Record<string, string>, secrets: string[]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => !isWithheld(name) && !holdsCredential(value, secrets)),
  );
}

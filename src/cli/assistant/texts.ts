import { readFile } from 'node:fs/promises';

export type Role = 'chat' | 'pm' | 'tpm';

/** What an assistant is told: about Gru, or about its role. */
export function readAssistantText(name: Role | 'guide'): Promise<string> {
  return readFile(new URL(`../cli/assistant/texts/${name}.md`, import.meta.url), 'utf8');
}

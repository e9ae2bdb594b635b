import { readFile } from 'node:fs/promises';

export type Role = 'chat' | 'pm' | 'tpm';

/** Reads an assistant's instructions: the guide to Gru, or the text for its role. */
export function readAssistantText(name: Role | 'guide'): Promise<string> {
  return readFile(new URL(`../cli/assistant/texts/${name}.md`, import.meta.url), 'utf8');
}

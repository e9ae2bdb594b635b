import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { digest } from '../../domain/core/digest.ts';
import { exists, readText, writeAtomic } from '../../os/files.ts';
import type { Mail } from '../types.ts';
import { appendEvent, eventsFile } from './event-log.ts';

// The operator's messages for one run. They stay in the workflow's inbox until an agent has heard them, so what is
// here is only a short cut to an agent that is at work already.

export interface Mailbox {
  dir: string;
  run: string;
}

/** Logs each message once, however often it is posted. */
export async function postMessages(box: Mailbox, messages: string[], secrets: string[]): Promise<void> {
  for (const [index, text] of messages.entries()) {
    const file = join(folderOf(box), `${String(index).padStart(3, '0')}-${digest(text)}.txt`);
    if (await exists(file)) continue;
    await appendEvent(eventsFile(box.dir), { type: 'message', text }, secrets);
    await writeAtomic(file, text);
  }
}

/** `known` are in the prompt already. */
export function openMail(box: Mailbox, known: string[], onHeard: Mail['onHeard']): Mail {
  const given = new Set(known);
  async function collect(): Promise<string[]> {
    const names = (await readdir(folderOf(box)).catch(() => [])).filter((name) => name.endsWith('.txt')).sort();
    const texts = await Promise.all(names.map((name) => readText(join(folderOf(box), name))));
    return texts.flatMap((text) => (text !== undefined && given.size < given.add(text).size ? [text] : []));
  }
  return { collect, onHeard };
}

function folderOf({ dir, run }: Mailbox): string {
  return join(dir, 'messages', encodeURIComponent(run));
}

import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { digest } from '../../domain/core/digest.ts';
import { exists, readText, writeAtomic } from '../../os/files.ts';
import type { Mail } from '../types.ts';
import { appendEvent, eventsFile } from './event-log.ts';

// The operator's messages for one run. The workflow's inbox keeps each message until the model has received it, so the
// mailbox is only a faster path to an agent that is already running.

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

/** `known` lists the messages that are already in the prompt. They are not delivered again. */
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

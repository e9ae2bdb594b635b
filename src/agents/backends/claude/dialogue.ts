import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { parseJson } from '../../run/report.ts';
import type { AgentSession, Channel, Turn } from '../backend.ts';

type Transcript = Pick<AgentSession, 'read' | 'hasFinished' | 'conclude'>;

/** Claude Code then reads messages for as long as stdin is open, and repeats each as it gives it to the model. */
export const DIALOGUE_FLAGS = ['--input-format', 'stream-json', '--replay-user-messages'];

const MAIL_MS = 200;
const echo = z.object({ type: z.literal('user'), uuid: z.string() });

/** Gives the prompt, and then the operator's messages, which join the turn with its next tool result. */
export function withDialogue({ prompt, mail }: Turn, transcript: Transcript): Transcript & Pick<AgentSession, 'input'> {
  const unheard = new Map<string, string>();
  const answered = new AbortController();

  async function input({ send, closed }: Channel): Promise<void> {
    const say = (content: string, uuid: string): void =>
      send(JSON.stringify({ type: 'user', uuid, message: { role: 'user', content } }));
    const over = AbortSignal.any([closed, answered.signal]);
    say(prompt, randomUUID());
    while (await sleep(MAIL_MS, true, { signal: over }).catch(() => false)) {
      for (const text of (await mail?.collect()) ?? []) {
        const uuid = randomUUID();
        unheard.set(uuid, text);
        if (!over.aborted) say(`A message from the operator, to heed in this task:\n\n${text}`, uuid);
      }
    }
  }

  return {
    ...transcript,
    input,
    read(line, stream) {
      const uuid = unheard.size > 0 && echo.safeParse(parseJson(line)).data?.uuid;
      const text = uuid && unheard.get(uuid);
      if (text && unheard.delete(uuid)) mail?.onHeard(text);
      const seen = transcript.read(line, stream);
      // Totals come with the result, and it does not exit until its input ends.
      if (seen.some(({ type }) => type === 'totals')) answered.abort();
      return seen;
    },
  };
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { parseJson } from '../../run/report.ts';
import type { AgentSession, Channel, Turn } from '../backend.ts';

type Transcript = Pick<AgentSession, 'read' | 'hasFinished' | 'conclude'>;

/**
 * With these flags Claude Code reads messages while stdin is open, and echoes each one as it passes it to the model.
 */
export const DIALOGUE_FLAGS = ['--input-format', 'stream-json', '--replay-user-messages'];

const MESSAGE_POLL_MS = 200;
const echo = z.object({ type: z.literal('user'), uuid: z.string() });

/** Sends the prompt and then any operator messages. The model receives each message with its next tool result. */
export function withDialogue({ prompt, mail }: Turn, transcript: Transcript): Transcript & Pick<AgentSession, 'input'> {
  const undelivered = new Map<string, string>();
  const answered = new AbortController();

  async function input({ send, closed }: Channel): Promise<void> {
    const sendMessage = (content: string, uuid: string): void =>
      send(JSON.stringify({ type: 'user', uuid, message: { role: 'user', content } }));
    const stopped = AbortSignal.any([closed, answered.signal]);
    sendMessage(prompt, randomUUID());
    while (await sleep(MESSAGE_POLL_MS, true, { signal: stopped }).catch(() => false)) {
      for (const text of (await mail?.collect()) ?? []) {
        const uuid = randomUUID();
        undelivered.set(uuid, text);
        if (!stopped.aborted) sendMessage(`A message from the operator, to heed in this task:\n\n${text}`, uuid);
      }
    }
  }

  return {
    ...transcript,
    input,
    read(line, stream) {
      const uuid = undelivered.size > 0 && echo.safeParse(parseJson(line)).data?.uuid;
      const text = uuid && undelivered.get(uuid);
      if (text && undelivered.delete(uuid)) mail?.onHeard(text);
      const seen = transcript.read(line, stream);
      // Totals arrive with the result. End the input then, because Claude Code does not exit while stdin is open.
      if (seen.some(({ type }) => type === 'totals')) answered.abort();
      return seen;
    },
  };
}

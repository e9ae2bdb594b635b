import type { Session } from '../../operations/session.ts';
import { type AssistantFlags, openAssistant } from '../assistant/open.ts';

export const chat = {
  run: (session: Session, flags: AssistantFlags): Promise<number> => openAssistant(session, 'chat', undefined, flags),
};

export function inRole(role: 'pm' | 'tpm'): {
  run(session: Session, prompt: string | undefined, flags: AssistantFlags): Promise<number>;
} {
  return { run: (session, prompt, flags) => openAssistant(session, role, prompt, flags) };
}

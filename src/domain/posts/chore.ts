import { digest } from '../core/digest.ts';
import type { Assignment } from '../minion/state.ts';
import { paragraphs, withFencesClosed } from '../text/format.ts';
import { type Post, post, readSignature } from './marker.ts';

export function withChoreNote(text: string, chore: string): string {
  return paragraphs(withFencesClosed(text), `This is from the scheduled chore \`${chore}\`.`);
}

/** The key records the title, because the Minion that adopts the pull request has no other way to know Gru's title. */
export function choreDescription(task: Assignment, chore: string, title: string, text: string): Post {
  return post(task, `pr-${digest(title)}`, withChoreNote(text, chore));
}

/** Whether a chore's pull request still has the title that Gru opened it with. */
export function hasChoreTitle({ title, body }: { title: string; body: string }): boolean {
  return readSignature(body)?.marker?.key.endsWith(`/pr-${digest(title)}`) === true;
}

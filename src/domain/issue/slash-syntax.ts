import { readSignature } from '../posts/marker.ts';

export const VERBS = [
  'do',
  'plan',
  'approve',
  'review',
  'rebase',
  'pause',
  'resume',
  'abandon',
  'allow',
  'hold',
  'unhold',
  'include',
] as const;
export type Verb = (typeof VERBS)[number];

export interface SlashCommand {
  /** Undefined for an unknown command. */
  verb: Verb | undefined;
  /** The rest of the comment. */
  rest: string;
}

/** A command must start its comment, so a quoted one is ignored. So is one in Gru's posts, which an agent may write. */
export function parseSlash(body: string): SlashCommand | undefined {
  const [whole, word = ''] = /^\s{0,100}\/gru(?:[ \t]{1,100}(\w{1,20})[.!,:]?)?(?=\s|$)/i.exec(body) ?? [];
  if (!whole || readSignature(body)) return undefined;
  return { verb: VERBS.find((verb) => verb === word.toLowerCase()), rest: body.slice(whole.length).trim() };
}

/** Whether the command also carries a message for the agent. A reason for stopping is not such a message. */
export function addressesAgent({ verb, rest }: SlashCommand): boolean {
  return rest !== '' && (verb === 'do' || verb === 'plan' || verb === 'approve' || verb === 'resume');
}

/** The IDs of the secret findings that a `/gru allow` command allows. */
export function allowedBy({ verb, rest }: SlashCommand): string[] {
  return verb === 'allow' ? (rest.toLowerCase().match(/\bsecret-[0-9a-f]{8}\b/g) ?? []) : [];
}

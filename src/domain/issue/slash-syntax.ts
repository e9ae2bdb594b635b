import { readSignature } from '../posts/marker.ts';

export const VERBS = ['do', 'plan', 'approve', 'review', 'rebase', 'pause', 'resume', 'abandon', 'allow'] as const;
export type Verb = (typeof VERBS)[number];

export interface SlashCommand {
  /** Undefined if it is none that Gru knows. */
  verb: Verb | undefined;
  /** Whatever else the comment says. */
  rest: string;
}

/** A command starts its comment, so that a quotation is none. What Gru posts is none either, whatever an agent wrote. */
export function parseSlash(body: string): SlashCommand | undefined {
  const [whole, word = ''] = /^\s{0,100}\/gru(?:[ \t]{1,100}(\w{1,20})[.!,:]?)?(?=\s|$)/i.exec(body) ?? [];
  if (!whole || readSignature(body)) return undefined;
  return { verb: VERBS.find((verb) => verb === word.toLowerCase()), rest: body.slice(whole.length).trim() };
}

/** Whether it also has something to say to an agent. A reason for stopping is not for the agent. */
export function addressesAgent({ verb, rest }: SlashCommand): boolean {
  return rest !== '' && (verb === 'do' || verb === 'plan' || verb === 'approve' || verb === 'resume');
}

/** The secret findings that a command lets through. */
export function allowedBy({ verb, rest }: SlashCommand): string[] {
  return verb === 'allow' ? (rest.toLowerCase().match(/\bsecret-[0-9a-f]{8}\b/g) ?? []) : [];
}

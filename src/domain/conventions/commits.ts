import { toConventional } from './conventional.ts';
import type { Conventions } from './detect.ts';

/** The repository's conventions, after the settings have overridden them. */
export interface CommitStyle extends Omit<Conventions, 'signOff'> {
  /** What each subject starts with. Empty where the repository's own style applies. */
  prefix: string;
  /** The `Name <email>` to sign commits off as, if they are to be signed off. */
  signOffAs: string | undefined;
}

/** What the settings say about one Minion's commits. Undefined leaves it to the repository. */
export interface CommitSettings {
  minionId: string;
  prefix?: string | undefined;
  signOff?: boolean | undefined;
}

/** `user.signsOff`: the user's git config says so, or the agent's commits are signed off. */
export function commitStyle(
  { signOff, ...conventions }: Conventions,
  settings: CommitSettings,
  user: { identity: string; signsOff: boolean },
): CommitStyle {
  return {
    ...conventions,
    prefix: settings.prefix ?? (conventions.style === 'none' ? `[minion:${settings.minionId}] ` : ''),
    signOffAs: (settings.signOff ?? (signOff || user.signsOff)) ? user.identity : undefined,
  };
}

/** The message of a commit that Gru makes. `type` is for Conventional Commits. */
export function commitMessage(style: CommitStyle, message: string, type?: string): string {
  return withSignOff(
    message.replace(/^.*/, (subject) => subjectIn(style, subject, type)),
    style.signOffAs,
  );
}

/** The messages to try for a merge of `from`, best first. Gru cannot tell which one the repository's hook accepts. */
export function mergeMessages(style: CommitStyle, from: string, into: string): string[] {
  const own = subjectIn(style, `Merge ${from}`, 'chore');
  const gits = `Merge branch '${from}' into ${into}`;
  const prefersGits = style.prefix === '' && (style.usesCommitlint || style.style === 'custom');
  return (prefersGits ? [gits, own] : [own, gits]).map((subject) => withSignOff(subject, style.signOffAs));
}

export function withSignOff(message: string, identity: string | undefined): string {
  const trailer = `Signed-off-by: ${identity}`;
  if (!identity || message.split('\n').includes(trailer)) return message;
  const text = message.trimEnd();
  const endsInTrailers = /\n\n(?:[\w-]+: .+\n)*[\w-]+: .+$/.test(text);
  return `${text}${endsInTrailers ? '\n' : '\n\n'}${trailer}\n`;
}

function subjectIn({ prefix, style, types }: CommitStyle, subject: string, type: string | undefined): string {
  if (prefix) return subject.startsWith(prefix) ? subject : prefix + subject;
  return style === 'conventional' ? toConventional(subject, types, type) : subject;
}

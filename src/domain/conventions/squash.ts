import { withoutPostMarkup } from '../posts/quoting.ts';
import { withSignOff } from './commits.ts';
import { isConventional } from './conventional.ts';
import type { SquashConventions } from './detect.ts';

export interface SquashFacts extends Partial<SquashConventions> {
  /** `git.commit_prefix`, if it is set and `pr.title` is not. */
  prefix: string | undefined;
  /** Whether `pr.title` is set. */
  hasOwnTitle: boolean;
  /** The repository's setting for the body of a squash commit. */
  bodyFrom: 'commits' | 'description' | 'nothing';
}

/** The parts of a squash commit that Gru writes. GitHub writes the others, according to the repository's settings. */
export interface SquashMessage {
  subject?: string | undefined;
  body?: string | undefined;
}

export function leavesSquashToForge({
  style = 'none',
  signOffAs,
  prefix,
  hasOwnTitle,
  bodyFrom,
}: SquashFacts): boolean {
  return style === 'none' && !signOffAs && !prefix && !hasOwnTitle && bodyFrom !== 'description';
}

export function squashMessage(
  pull: { number: number; title: string; body: string },
  facts: SquashFacts,
): SquashMessage {
  const { style = 'none', signOffAs, prefix = '', hasOwnTitle, bodyFrom } = facts;
  const isPrefixed = pull.title.startsWith(prefix) || (isConventional(`${prefix}x`) && isConventional(pull.title));
  // For a single commit GitHub would use that commit's subject, but only the title has passed the checks.
  const subject =
    style !== 'none' || prefix || hasOwnTitle
      ? `${isPrefixed ? '' : prefix}${pull.title} (#${pull.number})`
      : undefined;
  // The commit messages already contain their sign-offs.
  if (bodyFrom === 'commits' || (bodyFrom === 'nothing' && !signOffAs)) return { subject };
  const description = bodyFrom === 'description' ? withoutPostMarkup(pull.body).replaceAll('\u200B', '') : '';
  return { subject, body: withSignOff(description, signOffAs).trim() };
}

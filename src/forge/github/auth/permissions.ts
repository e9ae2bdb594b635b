import { z } from 'zod';
import type { Comment } from '../../../domain/pull/conversation.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { namesBot } from './bot-names.ts';

export const ACTOR = 'login __typename';
export const actor = z.object({ login: z.string(), __typename: z.string() }).nullable();

const permission = z.object({ permission: z.string() });
const TTL = 60_000;

/**
 * Asks for the user's permission. `author_association` is not enough: it reports every member of the organisation as a
 * member, whatever their access.
 */
export async function canWrite(api: RepoApi, login: string): Promise<boolean> {
  if (login === (await api.self())) return true;
  if (login.endsWith('[bot]')) return false;
  return api.remember(`permission ${login}`, TTL, async () => {
    const found = await tolerate(
      [404],
      api.request('GET /repos/{owner}/{repo}/collaborators/{username}/permission', { username: login }, permission),
    );
    return found?.permission === 'admin' || found?.permission === 'write';
  });
}

/** `login` is undefined for a deleted account. A name in `bots` never matches a stranger's account of that name. */
export async function standingOf(
  api: RepoApi,
  login: string | undefined,
  bots: string[],
): Promise<Comment['standing']> {
  if (!login) return 'stranger';
  if (login === (await api.self())) return 'self';
  const named = bots.some((bot) => namesBot(bot, login));
  if (login.endsWith('[bot]')) return named ? 'bot' : 'stranger';
  if (!(await canWrite(api, login))) return 'stranger';
  return named ? 'bot' : 'writer';
}

/** GraphQL leaves `[bot]` off an App's login, which would make it look like a person's. */
export function loginOf(who: z.infer<typeof actor>): string | undefined {
  return who?.__typename === 'Bot' && !who.login.endsWith('[bot]') ? `${who.login}[bot]` : who?.login;
}

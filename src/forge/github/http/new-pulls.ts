import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { type Repo, repoKey } from '../../../domain/core/repo.ts';
import { type ApiResponse, GitHubError, graphqlErrorsOf, isRefusal } from './errors.ts';
import type { Request } from './transport.ts';

// For a few seconds after GitHub has made a pull request or an issue, parts of GitHub do not find it. GitHub does not
// act on a request that it refuses for this reason, so even a write is safe to send again.

/** The pull requests that this process has just made on one host. */
export type NewPulls = LRUCache<string, true>;

/** The waits between attempts, in milliseconds. */
const WAITS = [250, 500, 1000, 2000, 4000, 8000, 15_000];
/** GitHub uses the same words for a team or user that the token cannot see, which no wait will change. */
const UNKNOWN_NODE = /could not resolve to a node(?!.*'(?:[TU]_|MDQ6))|issue not found/i;
/** Only for a pull request's ID, because a comment or thread with an unknown ID has been deleted. */
const UNKNOWN_PULL_ID = /could not resolve to a node.*'(?:PR_|MDExOlB1bGxSZXF1ZXN0)/i;
const UNKNOWN_NUMBER = /could not resolve to .*pull ?request with the number of (\d+)/i;
const PULL_PATH = /\/(?:pulls|issues)\/(\d+)(?:\/[a-z_]+)?(?:\?|$)/;

const numbered = z.object({ number: z.number() });

export function createNewPulls(): NewPulls {
  return new LRUCache({ max: 1000, ttl: 60_000 });
}

/** Sends the request again while GitHub does not find something that is new, for about 30 seconds. */
export async function retryWhileNew(
  { newPulls, repo }: { newPulls: NewPulls; repo: Repo | undefined },
  request: Request,
  attempt: () => Promise<ApiResponse>,
): Promise<ApiResponse> {
  const keyOf = (number: number | string): string => `${repo && repoKey(repo)}#${number}`;
  const namesNewPull = (pattern: RegExp, text: string): boolean => newPulls.has(keyOf(pattern.exec(text)?.[1] ?? ''));
  const missesPull = ({ message }: { message: string }): boolean =>
    UNKNOWN_PULL_ID.test(message) || namesNewPull(UNKNOWN_NUMBER, message);

  for (let tries = 0; ; tries++) {
    const wait = WAITS[tries];
    try {
      const response = await attempt();
      const made =
        request.method === 'POST' && request.url.endsWith('/pulls') && numbered.safeParse(response.data).data;
      if (made) newPulls.set(keyOf(made.number), true);
      if (wait === undefined || !graphqlErrorsOf(response).some(missesPull)) return response;
    } catch (error) {
      if (!isRefusal(error, [404, 422])) throw error;
      const isEarly = error.status === 422 ? UNKNOWN_NODE.test(error.detail) : namesNewPull(PULL_PATH, request.url);
      if (!isEarly) throw error;
      if (wait === undefined) {
        const advice = 'Gru tried for 30 seconds. Check that the pull request or issue still exists.';
        throw new GitHubError('refused', `${error.message} ${advice}`, error);
      }
    }
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

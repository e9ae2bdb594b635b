import { z } from 'zod';
import { namesBot, reviewBotOf } from '../auth/bot-names.ts';
import { ACTOR, actor, loginOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';

const AUTHORS = `nodes { author { ${ACTOR} } }`;
const QUERY = `query($owner: String!, $name: String!) { repository(owner: $owner, name: $name) {
  pullRequests(last: 30) { nodes { reviews(first: 30) { ${AUTHORS} } comments(first: 30) { ${AUTHORS} } } } } }`;

const authors = z
  .object({ nodes: z.array(z.object({ author: actor })) })
  .transform(({ nodes }) => nodes.flatMap(({ author }) => loginOf(author) ?? []));
const response = z.object({
  repository: z.object({
    pullRequests: z.object({ nodes: z.array(z.object({ reviews: authors, comments: authors })) }),
  }),
});

/** Every workflow posts under this login, also one that repeats a stranger's text. */
const ACTIONS = 'github-actions[bot]';

/** Many bots comment on pull requests without reviewing them, so a comment counts only for a well-known review bot. */
export async function readReviewBots(api: RepoApi, trusted: string[]): Promise<string[]> {
  const [self, { repository }] = await Promise.all([
    api.self(),
    api.graphql(QUERY, { owner: api.repo.owner, name: api.repo.name }, response),
  ]);
  const names = repository.pullRequests.nodes
    .flatMap(({ reviews, comments }) => [...reviews, ...comments.filter(reviewBotOf)])
    .filter((login) => login.endsWith('[bot]') && login !== self && login !== ACTIONS)
    .filter((login) => !trusted.some((entry) => namesBot(entry, login)))
    .map((login) => reviewBotOf(login)?.name ?? login);
  return [...new Set(names)].sort();
}

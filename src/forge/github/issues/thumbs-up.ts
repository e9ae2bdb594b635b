import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import type { Comment } from '../../../domain/pull/conversation.ts';
import type { Fingerprint } from '../../../domain/queue/watch.ts';
import { standingOf } from '../auth/permissions.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

export interface CommentsRead {
  comments: Comment[];
  reactions: NonNullable<Fingerprint['reactions']>;
}

const thumbs = z.array(
  z
    .object({ user: z.object({ login: z.string() }).nullable(), created_at: z.string() })
    .transform(({ user, created_at }) => ({ by: user?.login, at: Date.parse(created_at) })),
);

/** How many comments of one Minion the watcher reads the reactions of. */
const MAX_WATCHED = 5;
/** A popular issue has many 👍s, and each account costs a request, so only the latest comments and 👍s are read. */
const MAX_COMMENTS = 20;
const MAX_THUMBS = 20;

/** Sets `thumbsUp` on strangers' comments. `liked` has the numbers of the comments that have a 👍 from anyone. */
export async function addThumbsUp(
  api: RepoApi,
  comments: Comment[],
  liked: Set<number>,
  bots: string[],
): Promise<CommentsRead> {
  const byStrangers = comments
    .filter(({ standing, channel }) => standing === 'stranger' && (channel === 'issue' || channel === 'conversation'))
    .sort((a, b) => a.createdAt - b.createdAt);
  // Only what a person wrote after Gru's first post can be the answer to a question.
  const began = comments.find(({ standing }) => standing === 'self')?.createdAt ?? Infinity;
  const watched = byStrangers
    .filter(({ author, createdAt }) => createdAt >= began && !author.endsWith('[bot]'))
    .slice(-MAX_WATCHED);
  const wanted = new Set([...watched, ...byStrangers.filter(({ number }) => liked.has(number)).slice(-MAX_COMMENTS)]);

  const reactions: CommentsRead['reactions'] = [];
  for (const comment of wanted) {
    const found = await readThumbs(api, comment.number);
    comment.thumbsUp = await latestByWriter(api, found, bots);
    if (watched.includes(comment)) reactions.push([comment.number, digest(found)]);
  }
  return { comments, reactions };
}

/** GitHub sends no webhook for a reaction and changes no update time. These reads cost no quota while nothing changes. */
export async function haveThumbsChanged(api: RepoApi, { reactions = [] }: Fingerprint): Promise<boolean> {
  for (const [comment, seen] of reactions) if (digest(await readThumbs(api, comment)) !== seen) return true;
  return false;
}

/** Oldest first. A deleted comment has none. */
async function readThumbs(api: RepoApi, comment: number): Promise<z.infer<typeof thumbs>> {
  const route = 'GET /repos/{owner}/{repo}/issues/comments/{comment_id}/reactions';
  const reading = api.paginate(route, { comment_id: comment, content: '+1' }, thumbs, { growsAtEnd: false });
  return ((await tolerate([404, 410], reading)) ?? []).toSorted((a, b) => a.at - b.at);
}

/** Gru never reacts with a 👍, so one from its account is by a person who shares that account. */
async function latestByWriter(
  api: RepoApi,
  found: z.infer<typeof thumbs>,
  bots: string[],
): Promise<Comment['thumbsUp']> {
  for (const { by, at } of found.slice(-MAX_THUMBS).reverse()) {
    if (!by || by.endsWith('[bot]')) continue;
    const standing = await standingOf(api, by, bots);
    if (standing === 'writer' || standing === 'self') return { by, at };
  }
  return undefined;
}

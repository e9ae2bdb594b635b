import { z } from 'zod';
import { type Post, readSignature } from '../../../domain/posts/marker.ts';
import { bodyOf } from '../../common/markdown.ts';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

const DAY = 86_400_000;

const created = z.object({ id: z.number() });

/** Only the marker's key is kept from each body, because these lists stay in the cache. */
const comments = z.array(
  z
    .object({ id: z.number(), body: z.string().nullish(), user: z.object({ login: z.string() }).nullable() })
    .transform(({ id, body, user }) => ({ id, author: user?.login, key: readSignature(body ?? '')?.marker?.key })),
);

/** Comments on an issue or a pull request, unless an earlier attempt already did. Returns the comment's ID. */
export async function postOnce(api: RepoApi, number: number, post: Post): Promise<number> {
  return (await findOwn(api, number, post.key)) ?? comment(api, number, post);
}

export async function postOrEdit(api: RepoApi, number: number, post: Post): Promise<number> {
  // Remembering the comment saves listing all comments before each edit. It may have been deleted since.
  const known = await api.remember<{ id?: number }>(`comment ${post.key} on ${number}`, DAY, async () => ({}));
  if (known.id !== undefined && (await tolerate([404], edit(api, known.id, post)))) return known.id;
  const id = await findOwn(api, number, post.key);
  known.id = await (id === undefined ? comment(api, number, post) : edit(api, id, post));
  return known.id;
}

async function edit(api: RepoApi, id: number, post: Post): Promise<number> {
  const fields = { comment_id: id, body: bodyOf(api, post) };
  return (await api.request('PATCH /repos/{owner}/{repo}/issues/comments/{comment_id}', fields, created)).id;
}

/** Posts without checking for a duplicate. Use it only right after seeing that the post does not exist. */
export async function comment(api: RepoApi, number: number, post: Post): Promise<number> {
  const fields = { issue_number: number, body: bodyOf(api, post) };
  return (await api.request('POST /repos/{owner}/{repo}/issues/{issue_number}/comments', fields, created)).id;
}

/** The marker keys of Gru's own comments on an issue or a pull request. */
export async function ownKeys(api: RepoApi, number: number): Promise<string[]> {
  const [self, all] = await Promise.all([api.self(), listComments(api, number)]);
  return all.flatMap(({ author, key }) => (author === self && key) || []);
}

export async function lastComment(api: RepoApi, number: number): Promise<number> {
  return (await listComments(api, number)).at(-1)?.id ?? 0;
}

/**
 * Returns false if the thread accepts no reply: it was deleted, or a person who shares Gru's account has a pending
 * review.
 */
export async function replyInThread(api: RepoApi, pr: number, root: number, post: Post): Promise<boolean> {
  try {
    await api.request(
      'POST /repos/{owner}/{repo}/pulls/{pull_number}/comments/{comment_id}/replies',
      { pull_number: pr, comment_id: root, body: bodyOf(api, post) },
      created,
    );
    return true;
  } catch (error) {
    if (isRefusal(error, [404, 422])) return false;
    throw error;
  }
}

export async function resolveThread(api: RepoApi, id: string): Promise<void> {
  const mutation = 'mutation($id: ID!) { resolveReviewThread(input: {threadId: $id}) { thread { id } } }';
  await api.graphql(mutation, { id }, z.object({ resolveReviewThread: z.object({}).nullable() }));
}

function listComments(api: RepoApi, number: number): Promise<z.infer<typeof comments>> {
  return api.paginate('GET /repos/{owner}/{repo}/issues/{issue_number}/comments', { issue_number: number }, comments);
}

async function findOwn(api: RepoApi, number: number, key: string): Promise<number | undefined> {
  const [self, all] = await Promise.all([api.self(), listComments(api, number)]);
  return all.find((item) => item.author === self && item.key === key)?.id;
}

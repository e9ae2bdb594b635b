import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Comment } from '../../../domain/pull/conversation.ts';
import { ACTOR, actor, canWrite, loginOf, standingOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';
import { addThumbsUp, type CommentsRead } from './thumbs-up.ts';

const PAGE = 'pageInfo { hasNextPage endCursor }';
const COMMENT_FIELDS = `fullDatabaseId body url createdAt lastEditedAt isMinimized author { ${ACTOR} } editor { ${ACTOR} }`;
// `reactionGroups` is not a connection, so it costs no quota. `createdAt` is null in a group without reactions.
const COMMENTS = `${PAGE} nodes { ${COMMENT_FIELDS} reactionGroups { content createdAt } }`;
const REVIEWS = `${PAGE} nodes { ${COMMENT_FIELDS} state submittedAt commit { oid } }`;
const THREAD_COMMENTS = `${PAGE} nodes { ${COMMENT_FIELDS} state }`;
const THREADS = `${PAGE} nodes { id isResolved path line originalLine comments(first: 50) { ${THREAD_COMMENTS} } }`;

export const ISSUE_COMMENTS = `id comments(first: 100) { ${COMMENTS} }`;
export const PULL_COMMENTS = `${ISSUE_COMMENTS} reviews(first: 100) { ${REVIEWS} } reviewThreads(first: 50) { ${THREADS} }`;

interface Page<T> {
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
  nodes: T[];
}

function pageOf<T>(node: z.ZodType<T>): z.ZodType<Page<T>> {
  return z.object({
    pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() }),
    nodes: z.array(node),
  });
}

const commentNode = z.object({
  fullDatabaseId: z.coerce.number(),
  body: z.string(),
  url: z.string(),
  createdAt: z.string(),
  lastEditedAt: z.string().nullable(),
  isMinimized: z.boolean(),
  reactionGroups: z.array(z.object({ content: z.string(), createdAt: z.string().nullable() })).nullish(),
  author: actor,
  editor: actor,
});
const comments = pageOf(commentNode);
const reviews = pageOf(
  commentNode.extend({
    state: z.string(),
    submittedAt: z.string().nullable(),
    commit: z.object({ oid: z.string() }).nullable(),
  }),
);
const threadComments = pageOf(commentNode.extend({ state: z.string() }));
const threads = pageOf(
  z.object({
    id: z.string(),
    isResolved: z.boolean(),
    path: z.string(),
    line: z.number().nullable(),
    originalLine: z.number().nullable(),
    comments: threadComments,
  }),
);

export const issueComments = z.object({ id: z.string(), comments });
export const pullComments = issueComments.extend({ reviews, reviewThreads: threads });

type CommentNode = z.infer<typeof commentNode> & Pick<Comment, 'channel' | 'review' | 'thread'>;

type Pager = <T>(
  list: [type: string, id: string, field: string, selection: string],
  first: Page<T>,
  schema: z.ZodType<Page<T>>,
) => Promise<T[]>;

const MAX_COMMENTS = 5000;
const TOO_MANY = `The issue and its pull request have over ${MAX_COMMENTS} comments, reviews and threads, which is more than Gru reads. Delete some, or close the pull request.`;

/** Takes the first pages from a snapshot query, and reads all the remaining pages. */
export async function completeComments(
  api: RepoApi,
  issue: z.infer<typeof issueComments> | null,
  pull: z.infer<typeof pullComments> | undefined,
  bots: string[],
): Promise<CommentsRead> {
  const readRest = createPager(api);
  const found: CommentNode[] = [];
  if (issue) {
    const all = await readRest(['Issue', issue.id, 'comments', COMMENTS], issue.comments, comments);
    found.push(...all.map((item) => ({ ...item, channel: 'issue' as const })));
  }
  if (pull) found.push(...(await readPullComments(readRest, pull)));

  const standings = new Map<string | undefined, Comment['standing']>();
  for (const login of new Set(found.map(({ author }) => loginOf(author))))
    standings.set(login, await standingOf(api, login, bots));
  for (const item of found) if (await isTamperedWith(api, item)) item.body = '';
  const liked = new Set(found.filter(hasThumbsUp).map((item) => item.fullDatabaseId));
  const read = found.map((item) => ({
    channel: item.channel,
    number: item.fullDatabaseId,
    author: loginOf(item.author) ?? 'ghost',
    standing: standings.get(loginOf(item.author)) ?? 'stranger',
    body: item.body,
    url: item.url,
    createdAt: Date.parse(item.createdAt),
    editedAt: item.lastEditedAt ? Date.parse(item.lastEditedAt) : undefined,
    isHidden: item.isMinimized,
    review: item.review,
    thread: item.thread,
  }));
  return addThumbsUp(api, read, liked, bots);
}

function hasThumbsUp({ reactionGroups }: CommentNode): boolean {
  return reactionGroups?.some(({ content, createdAt }) => content === 'THUMBS_UP' && createdAt !== null) ?? false;
}

/** Pending reviews are left out. Gru can see them when a person shares its account, but they are not submitted yet. */
async function readPullComments(readRest: Pager, pull: z.infer<typeof pullComments>): Promise<CommentNode[]> {
  const found: CommentNode[] = [];
  for (const item of await readRest(['PullRequest', pull.id, 'comments', COMMENTS], pull.comments, comments)) {
    found.push({ ...item, channel: 'conversation' });
  }
  const submitted = (await readRest(['PullRequest', pull.id, 'reviews', REVIEWS], pull.reviews, reviews))
    .flatMap((item) => (item.state !== 'PENDING' && item.submittedAt ? { ...item, createdAt: item.submittedAt } : []))
    .sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  for (const item of submitted) {
    found.push({ ...item, channel: 'review', review: { state: item.state, commit: item.commit?.oid } });
  }
  for (const item of await readRest(['PullRequest', pull.id, 'reviewThreads', THREADS], pull.reviewThreads, threads)) {
    const all = await readRest(
      ['PullRequestReviewThread', item.id, 'comments', THREAD_COMMENTS],
      item.comments,
      threadComments,
    );
    const root = all[0]?.fullDatabaseId ?? 0;
    const thread = {
      id: item.id,
      root,
      resolved: item.isResolved,
      path: item.path,
      line: item.line ?? item.originalLine ?? undefined,
    };
    for (const reply of all.filter(({ state }) => state !== 'PENDING'))
      found.push({ ...reply, channel: 'thread', thread });
  }
  return found;
}

/** Reads the remaining pages of the lists in one snapshot. `MAX_COMMENTS` limits their total size. */
function createPager(api: RepoApi): Pager {
  let count = 0;
  return async ([type, id, field, selection], first, schema) => {
    const query = `query($id: ID!, $after: String) {
      node(id: $id) { ... on ${type} { page: ${field}(first: 100, after: $after) { ${selection} } } } }`;
    const items: typeof first.nodes = [];
    for (let page = first; ; ) {
      items.push(...page.nodes);
      count += page.nodes.length;
      // Fail instead of truncating, or Gru could merge despite an objection that it did not read.
      if (count > MAX_COMMENTS) throw new GruError('refused', TOO_MANY);
      if (!page.pageInfo.hasNextPage) return items;
      const variables = { id, after: page.pageInfo.endCursor };
      page = (await api.graphql(query, variables, z.object({ node: z.object({ page: schema }) }))).node.page;
    }
  };
}

/**
 * Whether someone without write access edited another's comment, as any App that may write to issues can. The caller
 * then drops the text but keeps a review's verdict.
 */
async function isTamperedWith(api: RepoApi, { author, editor, lastEditedAt }: CommentNode): Promise<boolean> {
  const login = loginOf(editor);
  if (!lastEditedAt || login === loginOf(author)) return false;
  return !login || !(await canWrite(api, login));
}

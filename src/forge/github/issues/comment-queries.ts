import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Comment } from '../../../domain/pull/conversation.ts';
import { ACTOR, actor, canWrite, loginOf, standingOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';

const PAGE = 'pageInfo { hasNextPage endCursor }';
const WRITING = `fullDatabaseId body url createdAt lastEditedAt author { ${ACTOR} } editor { ${ACTOR} }`;
const COMMENTS = `${PAGE} nodes { ${WRITING} }`;
const REVIEWS = `${PAGE} nodes { ${WRITING} state submittedAt commit { oid } }`;
const THREAD_COMMENTS = `${PAGE} nodes { ${WRITING} state }`;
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

const writing = z.object({
  fullDatabaseId: z.coerce.number(),
  body: z.string(),
  url: z.string(),
  createdAt: z.string(),
  lastEditedAt: z.string().nullable(),
  author: actor,
  editor: actor,
});
const comments = pageOf(writing);
const reviews = pageOf(
  writing.extend({
    state: z.string(),
    submittedAt: z.string().nullable(),
    commit: z.object({ oid: z.string() }).nullable(),
  }),
);
const threadComments = pageOf(writing.extend({ state: z.string() }));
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

type Found = z.infer<typeof writing> & Pick<Comment, 'channel' | 'review' | 'thread'>;

type Pager = <T>(
  list: [type: string, id: string, field: string, selection: string],
  first: Page<T>,
  schema: z.ZodType<Page<T>>,
) => Promise<T[]>;

const MAX_REMARKS = 5000;
const TOO_MANY = `The issue and its pull request have over ${MAX_REMARKS} comments, reviews and threads, which is more than Gru reads. Delete some, or close the pull request.`;

/** Takes the first pages that a snapshot brought, and reads all that follow. */
export async function completeComments(
  api: RepoApi,
  issue: z.infer<typeof issueComments> | null,
  pull: z.infer<typeof pullComments> | undefined,
  bots: string[],
): Promise<Comment[]> {
  const rest = createPager(api);
  const found: Found[] = [];
  if (issue) {
    const all = await rest(['Issue', issue.id, 'comments', COMMENTS], issue.comments, comments);
    found.push(...all.map((item) => ({ ...item, channel: 'issue' as const })));
  }
  if (pull) found.push(...(await onPull(rest, pull)));

  const standings = new Map<string | undefined, Comment['standing']>();
  for (const login of new Set(found.map(({ author }) => loginOf(author))))
    standings.set(login, await standingOf(api, login, bots));
  for (const item of found) if (await isTamperedWith(api, item)) item.body = '';
  return found.map((item) => ({
    channel: item.channel,
    number: item.fullDatabaseId,
    author: loginOf(item.author) ?? 'ghost',
    standing: standings.get(loginOf(item.author)) ?? 'stranger',
    body: item.body,
    url: item.url,
    createdAt: Date.parse(item.createdAt),
    editedAt: item.lastEditedAt ? Date.parse(item.lastEditedAt) : undefined,
    review: item.review,
    thread: item.thread,
  }));
}

/** Pending reviews are left out. Gru can see them when a person shares its account, but they are not said yet. */
async function onPull(rest: Pager, pull: z.infer<typeof pullComments>): Promise<Found[]> {
  const found: Found[] = [];
  for (const item of await rest(['PullRequest', pull.id, 'comments', COMMENTS], pull.comments, comments)) {
    found.push({ ...item, channel: 'conversation' });
  }
  const submitted = (await rest(['PullRequest', pull.id, 'reviews', REVIEWS], pull.reviews, reviews))
    .flatMap((item) => (item.state !== 'PENDING' && item.submittedAt ? { ...item, createdAt: item.submittedAt } : []))
    .sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  for (const item of submitted) {
    found.push({ ...item, channel: 'review', review: { state: item.state, commit: item.commit?.oid } });
  }
  for (const item of await rest(['PullRequest', pull.id, 'reviewThreads', THREADS], pull.reviewThreads, threads)) {
    const all = await rest(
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
    for (const said of all.filter(({ state }) => state !== 'PENDING'))
      found.push({ ...said, channel: 'thread', thread });
  }
  return found;
}

/** Completes the lists of one look, which together have a limit. */
function createPager(api: RepoApi): Pager {
  let count = 0;
  return async ([type, id, field, selection], first, schema) => {
    const query = `query($id: ID!, $after: String) {
      node(id: $id) { ... on ${type} { page: ${field}(first: 100, after: $after) { ${selection} } } } }`;
    const items: typeof first.nodes = [];
    for (let page = first; ; ) {
      items.push(...page.nodes);
      count += page.nodes.length;
      // To go on without the rest could be to merge over an objection.
      if (count > MAX_REMARKS) throw new GruError('refused', TOO_MANY);
      if (!page.pageInfo.hasNextPage) return items;
      const variables = { id, after: page.pageInfo.endCursor };
      page = (await api.graphql(query, variables, z.object({ node: z.object({ page: schema }) }))).node.page;
    }
  };
}

/** An App that may write to issues can edit anyone's comment. The words then go, and a review's verdict stays. */
async function isTamperedWith(api: RepoApi, { author, editor, lastEditedAt }: Found): Promise<boolean> {
  const login = loginOf(editor);
  if (!lastEditedAt || login === loginOf(author)) return false;
  return !login || !(await canWrite(api, login));
}

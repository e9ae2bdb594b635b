import { z } from 'zod';
import { parseSlash, type SlashCommand } from '../../../domain/issue/slash-syntax.ts';
import type { CommentCursor } from '../../../tracker/types.ts';
import { standingOf } from '../auth/permissions.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

export interface Command extends Pick<SlashCommand, 'verb'> {
  comment: number;
  /** Of the issue or pull request. */
  number: number;
  by: string;
  at: number;
}

const login = z.object({ login: z.string() }).nullable();
/** The comment text is dropped, because these lists stay in the cache. */
const comments = z.array(
  z
    .object({
      id: z.number(),
      node_id: z.string(),
      body: z.string().nullish(),
      user: login,
      issue_url: z.string(),
      created_at: z.string(),
    })
    .transform(({ id, node_id, body, user, issue_url, created_at }) => {
      const slash = parseSlash(body ?? '');
      const number = Number(issue_url.split('/').at(-1));
      return {
        comment: id,
        number,
        by: user?.login ?? '',
        at: Date.parse(created_at),
        verb: slash?.verb,
        isCommand: slash !== undefined,
        node: node_id,
      };
    }),
);
const reactions = z.array(z.object({ content: z.string(), user: login }));
const edited = z.object({ node: z.object({ lastEditedAt: z.string().nullable() }).nullable() });
/** Never add 👍 here: one from Gru's account passes a stranger's comment on to the agent. */
const REACTIONS = { accepted: 'rocket', refused: 'confused' } as const;

/** Returns the writers' commands that Gru has not reacted to, oldest first, and the new cursor. */
export async function readCommands(
  api: RepoApi,
  heard: CommentCursor,
  bots: string[],
): Promise<{ commands: Command[]; heard: CommentCursor }> {
  const query = {
    since: new Date(heard.since - (heard.since % 1000)).toISOString(),
    sort: 'created',
    direction: 'desc',
  } as const;
  // The newest comes first, so every page can be cached. A comment that arrives meanwhile makes a page repeat one.
  const listed = await api.paginate('GET /repos/{owner}/{repo}/issues/comments', query, comments, {
    growsAtEnd: false,
  });
  const all = [...new Map(listed.map((each) => [each.comment, each])).values()].sort((a, b) => a.comment - b.comment);
  const fresh = all.filter(({ comment, at }) => comment > heard.after && at > heard.since - 1000);
  const commands: Command[] = [];
  for (const { node, ...command } of fresh.filter(({ isCommand }) => isCommand)) {
    const standing = await standingOf(api, command.by, bots);
    if ((standing !== 'writer' && standing !== 'self') || (await wasEdited(api, node))) continue;
    if (!(await hasReaction(api, command))) commands.push(command);
  }
  const last = fresh.at(-1);
  return { commands, heard: last ? { since: last.at, after: last.comment } : heard };
}

/** The reaction also records that the command has been handled. */
export async function react(api: RepoApi, comment: number, how: keyof typeof REACTIONS): Promise<void> {
  const route = 'POST /repos/{owner}/{repo}/issues/comments/{comment_id}/reactions';
  await tolerate([403, 404, 422], api.request(route, { comment_id: comment, content: REACTIONS[how] }, z.unknown()));
}

/**
 * An App may edit anyone's comment, so an edited comment is not accepted as a command. `updated_at` cannot show this,
 * because it also changes without an edit.
 */
async function wasEdited(api: RepoApi, id: string): Promise<boolean> {
  const query = 'query($id: ID!) { node(id: $id) { ... on IssueComment { lastEditedAt } } }';
  return (await api.graphql(query, { id }, edited)).node?.lastEditedAt !== null;
}

/** Also true if the comment was deleted. */
async function hasReaction(api: RepoApi, { comment }: Command): Promise<boolean> {
  const [self, found] = await Promise.all([
    api.self(),
    tolerate(
      [404],
      api.paginate(
        'GET /repos/{owner}/{repo}/issues/comments/{comment_id}/reactions',
        { comment_id: comment },
        reactions,
      ),
    ),
  ]);
  return (
    !found ||
    found.some(({ content, user }) => user?.login === self && Object.values<string>(REACTIONS).includes(content))
  );
}

import { can, sees } from '../core/access.ts';
import { closedBy, everyIssue, isPull } from '../core/issues.ts';
import type { Issue, IssueEvent, Label, Repo, Text, User } from '../model.ts';
import { associationOf, childId, issueNodeId, issueUrl, REACTIONS } from '../rest/render-issues.ts';
import { iso, nodeId } from '../world.ts';
import { commitNode } from './commits.ts';
import { type Args, type Context, connection, emptyConnection, type Node, upper } from './context.ts';
import { pullTimeline } from './pulls.ts';
import { anyIssueNode } from './queries.ts';
import { repoNode } from './repos.ts';

export type TimelineItem = { type: string; at: number; node: () => Node };

const EVENT_TYPES: Record<string, string> = { renamed: 'renamed_title' };
const PULL_ITEMS = ['PULL_REQUEST_COMMIT', 'PULL_REQUEST_REVIEW'];
const REACTION_NAMES: Record<string, string> = { '+1': 'THUMBS_UP', '-1': 'THUMBS_DOWN' };

export const stateOf = (issue: Issue) => (issue.pull?.merged ? 'MERGED' : upper(issue.state));

export function actorNode(x: Context, user: User | undefined): Node | null {
  if (!user) return null;
  const login = x.w.switches.bareBotLogins ? user.login.replace(/\[bot\]$/, '') : user.login;
  return {
    __typename: user.type,
    id: nodeId('U', user.id),
    databaseId: user.id,
    login,
    name: null,
    email: '',
    url: `${x.w.web}/${login}`,
    avatarUrl: `${x.w.web}/avatars/${user.id}`,
  };
}

export function labelNode(repo: Repo, label: Label): Node {
  return { __typename: 'Label', ...label, id: nodeId('LA', `${repo.id}:${label.id}`) };
}

/** The fields of anything that someone wrote. */
export function textFields(x: Context, repo: Repo, text: Text): Node {
  const content = (name: string) => REACTION_NAMES[name] ?? upper(name);
  return {
    databaseId: text.id,
    fullDatabaseId: String(text.id),
    body: text.body,
    bodyText: text.body,
    createdAt: () => iso(text.createdAt),
    publishedAt: () => iso(text.createdAt),
    updatedAt: () => iso(text.updatedAt),
    lastEditedAt: () => iso(text.editedAt),
    includesCreatedEdit: text.editedAt !== undefined,
    author: () => actorNode(x, text.user),
    editor: () => actorNode(x, text.editor),
    authorAssociation: () => associationOf(x, repo, text),
    repository: () => repoNode(x, repo),
    viewerDidAuthor: text.user === x.user,
    viewerCanUpdate: () => text.user === x.user || can(repo, x.user, 'write'),
    isMinimized: text.hiddenAs !== undefined,
    minimizedReason: text.hiddenAs?.toLowerCase().replaceAll('_', '-') ?? null,
    reactions: (args: Args) =>
      connection(
        x,
        text.reactions.filter((each) => !args.content || content(each.content) === args.content),
        args,
        (each) => ({
          id: nodeId('REA', each.id),
          content: content(each.content),
          createdAt: iso(each.createdAt),
          user: actorNode(x, each.user),
        }),
      ),
    // GitHub lists all eight groups, also the empty ones.
    reactionGroups: () =>
      REACTIONS.map((name) => {
        const given = text.reactions.filter((each) => each.content === name);
        const users = given.map((each) => each.user);
        const list = (args: Args) => connection(x, users, args, (user) => actorNode(x, user));
        return {
          content: content(name),
          createdAt: iso(given[0]?.createdAt),
          viewerHasReacted: users.includes(x.user),
          users: list,
          reactors: list,
        };
      }),
  };
}

export function commentNode(x: Context, issue: Issue, comment: Text): Node {
  return {
    __typename: 'IssueComment',
    ...textFields(x, issue.repo, comment),
    id: childId('IC', issue, comment.id),
    url: `${issueUrl(x.w, issue)}#issuecomment-${comment.id}`,
  };
}

/** What issues and pull requests share. */
export function issueFields(x: Context, issue: Issue): Node {
  return Object.assign(textFields(x, issue.repo, issue), {
    id: () => issueNodeId(issue),
    number: issue.number,
    title: issue.title,
    url: () => issueUrl(x.w, issue),
    state: stateOf(issue),
    closed: issue.state === 'closed',
    closedAt: () => iso(issue.closedAt),
    locked: false,
    milestone: null,
    labels: (args: Args) => connection(x, issue.labels, args, (label) => labelNode(issue.repo, label)),
    assignees: (args: Args) => connection(x, issue.assignees, args, (user) => actorNode(x, user)),
    comments: (args: Args) => {
      const comments = args.orderBy ? issue.comments.toSorted((a, b) => a.updatedAt - b.updatedAt) : issue.comments;
      return connection(x, args.orderBy?.direction === 'DESC' ? comments.toReversed() : comments, args, (comment) =>
        commentNode(x, issue, comment),
      );
    },
    userContentEdits: (args: Args) =>
      connection(x, issue.edits, args, (edit) => ({
        id: nodeId('UCE', edit.id),
        editor: actorNode(x, edit.editor),
        editedAt: iso(edit.at),
        createdAt: iso(edit.at),
        diff: edit.body,
      })),
    timelineItems: async (args: Args) => {
      const all = await timeline(x, issue, args.itemTypes);
      const items = all
        .filter(({ type, at }) => (args.itemTypes?.includes(type) ?? true) && at >= (Date.parse(args.since) || 0))
        .slice(args.skip ?? 0);
      return {
        ...connection(x, items, args, (item) => item.node()),
        filteredCount: items.length,
        updatedAt: iso(issue.updatedAt),
      };
    },
    projectCards: emptyConnection(x),
    projectItems: emptyConnection(x),
  });
}

export function issueNode(x: Context, issue: Issue): Node {
  const related = (fits: (other: Issue, args: Args) => boolean) => (args: Args) =>
    connection(
      x,
      everyIssue(x.w).filter((other) => fits(other, args)),
      args,
      (other) => anyIssueNode(x, other),
    );
  return Object.assign(issueFields(x, issue), {
    __typename: 'Issue',
    stateReason: upper(issue.stateReason),
    isPinned: false,
    parent: () => issue.parent && issueNode(x, issue.parent),
    subIssues: related((other) => other.parent === issue),
    blockedBy: (args: Args) =>
      connection(
        x,
        issue.blockedBy.filter((other) => !other.deleted),
        args,
        (other) => issueNode(x, other),
      ),
    blocking: related((other) => other.blockedBy.includes(issue)),
    closedByPullRequestsReferences: related(
      (other, args) =>
        isPull(other) &&
        (args.includeClosedPrs || stateOf(other) !== 'CLOSED') &&
        other.pull.baseRef === other.repo.defaultBranch &&
        closedBy(x.w, other.repo, other.body).includes(issue),
    ),
  });
}

async function timeline(x: Context, issue: Issue, types = PULL_ITEMS): Promise<TimelineItem[]> {
  const visible = issue.events.filter(({ source }) => !source || (!source.deleted && sees(source.repo, x.token)));
  const events = visible.map((event) => {
    const name = `${EVENT_TYPES[event.event] ?? event.event}_event`;
    return { type: name.toUpperCase(), at: event.createdAt, node: () => eventNode(x, issue, event, name) };
  });
  const comments = issue.comments.map((comment) => ({
    type: 'ISSUE_COMMENT',
    at: comment.createdAt,
    node: () => commentNode(x, issue, comment),
  }));
  // Listing commits runs git, so it is done only when they may be wanted.
  const ofPull = isPull(issue) && types.some((type) => PULL_ITEMS.includes(type)) ? await pullTimeline(x, issue) : [];
  return [...ofPull, ...events, ...comments].sort((a, b) => a.at - b.at);
}

function eventNode(x: Context, issue: Issue, event: IssueEvent, name: string): Node {
  const commit = (sha?: string) => () => sha && commitNode(x, issue.repo, sha);
  return {
    __typename: name.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase()),
    id: childId('E', issue, event.id),
    createdAt: iso(event.createdAt),
    actor: actorNode(x, event.actor),
    enqueuer: actorNode(x, event.actor),
    reason: event.reason,
    label: event.label && labelNode(issue.repo, event.label),
    assignee: actorNode(x, event.assignee),
    source: () => event.source && anyIssueNode(x, event.source),
    isCrossRepository: event.source?.repo !== issue.repo,
    previousTitle: event.rename?.from,
    currentTitle: event.rename?.to,
    stateReason: upper(issue.stateReason),
    beforeCommit: commit(event.before),
    afterCommit: commit(event.commit),
    commit: commit(event.commit),
  };
}

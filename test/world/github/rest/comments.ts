import { need } from '../core/access.ts';
import { found } from '../core/errors.ts';
import { addComment, commentChanged, editText, liveIssues } from '../core/issues.ts';
import { created, noContent, Reply } from '../http/reply.ts';
import type { Text } from '../model.ts';
import { type Call, ordered, page, passes, type Routes } from './call.ts';
import { issueOf } from './issues.ts';
import { commentJson, reactionJson } from './render-issues.ts';
import { reviewCommentOf } from './reviews.ts';

export const commentRoutes: Routes = {
  'GET ~/issues/{issue_number}/comments': (c) =>
    page(c, ordered(c, issueOf(c).comments, 'asc'), (comment) => commentJson(c, issueOf(c), comment)),
  'POST ~/issues/{issue_number}/comments': (c) =>
    created(commentJson(c, issueOf(c), addComment(c.w, issueOf(c), c.user, c.body.body))),
  'GET ~/issues/comments': (c) => {
    const comments = liveIssues(c.repo).flatMap((issue) => issue.comments.map((comment) => ({ ...comment, issue })));
    if (!c.query.has('sort')) c.query.delete('direction');
    return page(c, ordered(c, comments, 'asc'), (comment) => commentJson(c, comment.issue, comment));
  },
  'GET ~/issues/comments/{comment_id}': (c) => commentJson(c, ...commentOf(c)),
  'PATCH ~/issues/comments/{comment_id}': (c) => {
    const [issue, comment] = commentOf(c);
    editText(c.w, c.repo, comment, c.user, c.body.body);
    commentChanged(c.w, issue, c.user, comment, 'edited');
    return commentJson(c, issue, comment);
  },
  'DELETE ~/issues/comments/{comment_id}': (c) => {
    const [issue, comment] = commentOf(c);
    if (comment.user !== c.user) need(c.repo, c.user, 'write');
    issue.comments = issue.comments.filter((each) => each !== comment);
    commentChanged(c.w, issue, c.user, comment, 'deleted');
    return noContent();
  },
  ...reactionRoutes('~/issues/{issue_number}', issueOf),
  ...reactionRoutes('~/issues/comments/{comment_id}', (c) => commentOf(c)[1]),
  ...reactionRoutes('~/pulls/comments/{comment_id}', (c) => reviewCommentOf(c)[1]),
};

function commentOf(c: Call) {
  const wanted = (comment: Text) => comment.id === Number(c.params.comment_id);
  const issue = found(liveIssues(c.repo).find((each) => each.comments.some(wanted)));
  return [issue, found(issue.comments.find(wanted))] as const;
}

function reactionRoutes(path: string, subject: (c: Call) => Text): Routes {
  return {
    [`GET ${path}/reactions`]: (c) =>
      page(
        c,
        subject(c).reactions.filter((each) => passes(c, 'content', each.content)),
        (each) => reactionJson(c.w, each),
      ),
    [`POST ${path}/reactions`]: (c) => {
      const { reactions } = subject(c);
      const existing = reactions.find((each) => each.user === c.user && each.content === c.body.content);
      const reaction = existing ?? { id: c.w.nextId(), user: c.user, content: c.body.content, createdAt: Date.now() };
      if (!existing) reactions.push(reaction);
      return new Reply(existing ? 200 : 201, reactionJson(c.w, reaction));
    },
    [`DELETE ${path}/reactions/{reaction_id}`]: (c) => {
      subject(c).reactions = subject(c).reactions.filter(
        (each) => each.id !== Number(c.params.reaction_id) || each.user !== c.user,
      );
      return noContent();
    },
  };
}

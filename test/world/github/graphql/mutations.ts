import { need } from '../core/access.ts';
import { found, Refusal } from '../core/errors.ts';
import { ZERO } from '../core/git.ts';
import {
  addComment,
  addLabels,
  announce,
  editIssue,
  hideText,
  openIssue,
  removeLabel,
  setState,
} from '../core/issues.ts';
import { mergePull } from '../core/merge.ts';
import { leaveQueue, openPull, retarget, setDraft, setPullState } from '../core/pulls.ts';
import { enqueue } from '../core/queue.ts';
import { allowedUpdate, moveRefs } from '../core/refs.ts';
import { addReply, addReview, resolveThread } from '../core/reviews.ts';
import type { Issue, Pull, Repo } from '../model.ts';
import { locked } from '../world.ts';
import type { Args, Context, Node } from './context.ts';
import { commentNode, issueNode } from './issues.ts';
import { entryNode, pullNode, reviewCommentNode, reviewNode, threadNode } from './pulls.ts';
import { anyIssueNode, locate, missing, nodeById } from './queries.ts';
import { repoNode } from './repos.ts';

type Target = { repo: Repo; issue: Pull; last: number };

export function mutations(x: Context): Node {
  const { w, user } = x;
  /** A mutation of the node that `input[key]` names, under its repository's lock. */
  const on =
    (key: string, kinds: string[], change: (target: Target, input: Args) => Node | Promise<Node>) =>
    async ({ input }: Args) => {
      const target = locate(x, input[key], ...kinds);
      if (target.kind !== 'R' && !target.issue) throw missing(input[key]);
      if (target.repo.settings.archived) throw new Refusal(403, 'Repository was archived so is read-only.');
      return {
        clientMutationId: input.clientMutationId,
        ...(await locked(target.repo, () => change(target as Target, input))),
      };
    };
  const onPull = (change: (issue: Pull, input: Args) => unknown) =>
    on('pullRequestId', ['PR'], async ({ issue }, input) => {
      await change(issue, input);
      return { pullRequest: pullNode(x, issue) };
    });
  const onIssue = (change: (issue: Issue, input: Args) => unknown, key = 'issueId') =>
    on(key, ['I'], ({ issue }, input) => {
      editIssue(w, issue, user, input);
      change(issue, input);
      return { issue: issueNode(x, issue) };
    });
  const rootOf = ({ issue, last }: Target) =>
    found(
      issue.pull.comments.find((comment) => comment.id === last),
      'Could not resolve to a PullRequestReviewThread.',
    );
  const resolve = (resolved: boolean) =>
    on('threadId', ['PRRT'], (target) => {
      resolveThread(w, target.issue, rootOf(target), user, resolved);
      return { thread: threadNode(x, target.issue, rootOf(target)) };
    });
  const minimize = (field: string) =>
    on('subjectId', ['IC', 'PRR', 'PRRC'], ({ issue, last }, input) => {
      const texts = [...issue.comments, ...(issue.pull?.reviews ?? []), ...(issue.pull?.comments ?? [])];
      hideText(w, issue, found(texts.find((text) => text.id === last)), user, input.classifier);
      return { [field]: nodeById(x, input.subjectId) };
    });
  const labelsOf = (repo: Repo, ids?: string[]) =>
    (ids ?? []).map((id) => found(repo.labels.find((label) => label.id === locate(x, id, 'LA').last)));
  const namesOf = (repo: Repo, ids?: string[]) => labelsOf(repo, ids).map((label) => label.name);
  const setPull = (state: 'open' | 'closed') =>
    onPull((issue) => {
      if (issue.user !== user) need(issue.repo, user, 'triage');
      return setPullState(w, issue, user, state);
    });

  return {
    markPullRequestReadyForReview: onPull((issue) => setDraft(w, issue, user, false)),
    convertPullRequestToDraft: onPull((issue) => setDraft(w, issue, user, true)),
    closePullRequest: setPull('closed'),
    reopenPullRequest: setPull('open'),
    updatePullRequest: onPull((issue, input) => {
      editIssue(w, issue, user, input);
      if (input.baseRefName) retarget(w, issue, user, input.baseRefName);
      if (input.labelIds) addLabels(w, issue, user, namesOf(issue.repo, input.labelIds));
    }),
    mergePullRequest: onPull((issue, input) =>
      mergePull(w, issue, user, {
        sha: input.expectedHeadOid,
        merge_method: input.mergeMethod?.toLowerCase(),
        commit_title: input.commitHeadline,
        commit_message: input.commitBody,
      }),
    ),
    createPullRequest: on('repositoryId', ['R'], async ({ repo }, input) => ({
      pullRequest: pullNode(
        x,
        await openPull(w, repo, user, { ...input, head: input.headRefName, base: input.baseRefName }),
      ),
    })),
    enqueuePullRequest: on('pullRequestId', ['PR'], async ({ issue }, input) => ({
      mergeQueueEntry: entryNode(x, await enqueue(w, issue, user, input.expectedHeadOid)),
    })),
    dequeuePullRequest: on('id', ['PR'], ({ repo, issue }) => {
      need(repo, user, 'write');
      const entry = repo.queue.find((each) => each.pull === issue);
      if (!entry) throw new Refusal(422, 'Pull request is not in the queue');
      const mergeQueueEntry = entryNode(x, entry);
      leaveQueue(w, issue, user, 'manual');
      return { mergeQueueEntry };
    }),

    resolveReviewThread: resolve(true),
    unresolveReviewThread: resolve(false),
    addPullRequestReviewThreadReply: on('pullRequestReviewThreadId', ['PRRT'], (target, input) => ({
      comment: reviewCommentNode(x, target.issue, addReply(w, target.issue, user, rootOf(target), input.body)),
    })),
    addPullRequestReview: on('pullRequestId', ['PR'], async ({ issue }, input) => ({
      pullRequestReview: reviewNode(
        x,
        issue,
        await addReview(w, issue, user, {
          body: input.body,
          event: input.event,
          commit_id: input.commitOID,
          comments: input.threads ?? input.comments,
        }),
      ),
    })),

    createIssue: on('repositoryId', ['R'], ({ repo }, input) => ({
      issue: issueNode(x, openIssue(w, repo, user, { ...input, labels: namesOf(repo, input.labelIds) })),
    })),
    updateIssue: onIssue((issue, input) => input.state && setState(w, issue, user, input.state.toLowerCase()), 'id'),
    closeIssue: onIssue((issue, input) => setState(w, issue, user, 'closed', input.stateReason?.toLowerCase())),
    reopenIssue: onIssue((issue) => setState(w, issue, user, 'open')),
    deleteIssue: on('issueId', ['I'], ({ repo, issue }) => {
      need(repo, user, 'admin');
      issue.deleted = true;
      announce(w, issue, user, 'deleted');
      return { repository: repoNode(x, repo) };
    }),
    addComment: on('subjectId', ['I', 'PR'], ({ issue }, input) => ({
      commentEdge: { node: commentNode(x, issue, addComment(w, issue, user, input.body)) },
      subject: anyIssueNode(x, issue),
    })),
    minimizeComment: minimize('minimizedComment'),
    unminimizeComment: minimize('unminimizedComment'),
    addLabelsToLabelable: on('labelableId', ['I', 'PR'], ({ repo, issue }, input) => {
      addLabels(w, issue, user, namesOf(repo, input.labelIds));
      return { labelable: anyIssueNode(x, issue) };
    }),
    removeLabelsFromLabelable: on('labelableId', ['I', 'PR'], ({ repo, issue }, input) => {
      for (const label of labelsOf(repo, input.labelIds))
        if (issue.labels.includes(label)) removeLabel(w, issue, user, label);
      return { labelable: anyIssueNode(x, issue) };
    }),

    updateRefs: on('repositoryId', ['R'], async ({ repo }, input) => {
      const updates = [];
      for (const { name, beforeOid, afterOid, force } of input.refUpdates) {
        const current = repo.refs.get(name) ?? ZERO;
        if (beforeOid && beforeOid !== current)
          throw new Refusal(422, `Expected ${name} to point to ${beforeOid} but it points to ${current}.`);
        updates.push(await allowedUpdate(repo, x.token, name, afterOid, force));
      }
      await moveRefs(w, repo, user, updates);
      return {};
    }),
  };
}

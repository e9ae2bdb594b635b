import { issueNumberOf } from '../../domain/minion/subject.ts';
import type { Conversation, Issue, Tracker } from '../../tracker/types.ts';
import type { RepoApi } from './index.ts';
import { createBlockerReader } from './issues/blockers.ts';
import { comment, lastComment, ownKeys, postOnce, postOrEdit } from './issues/comments.ts';
import { readApproval, strangerSince } from './issues/edit-history.ts';
import { addSubIssue, filedUnder, fileIssueOnce } from './issues/filing.ts';
import { readInvolvement } from './issues/involvement.ts';
import { closeIssue, type Issue as GitHubIssue, listLabelled, readIssue } from './issues/issues.ts';
import { addPlainLabels, changeLabels, labellingOf } from './issues/labels.ts';
import { listIssueCandidates } from './issues/list-candidates.ts';
import { react, readCommands } from './issues/slash-commands.ts';
import { webUrl } from './repo/repository.ts';

/** GitHub Issues as a `Tracker`. An issue's key is its number. */
export function createGitHubTracker(api: RepoApi): Tracker {
  return {
    get: (key) => readAsIssue(api, issueNumberOf(key)),
    close: (key) => closeIssue(api, issueNumberOf(key)),
    url: (key) => webUrl(api, `issues/${key}`),
    conversation: (key) => createConversation(api, issueNumberOf(key)),
    labelled: async (label) => (await listLabelled(api, label)).map(toIssue),

    fileOnce: async (title, post, options) => toIssue(await fileIssueOnce(api, title, post, options)),
    filedUnder: async (prefix) =>
      (await filedUnder(api, prefix)).map(({ key, ...issue }) => ({ ...toIssue(issue), postKey: key })),
    addSubIssue: (parent, child) => addSubIssue(api, issueNumberOf(parent), fromIssue(child)),

    candidates: (label, repo) => listIssueCandidates({ ...api, repo }, label),
    blockers: async (issue) => (await createBlockerReader(api)(fromIssue(issue))).blockers,
    involvement: (keys, label) => readInvolvement(api, keys.map(issueNumberOf), label),
    approval: (key, label) => readApproval(api, issueNumberOf(key), label),
    editedByStrangerSince: (key, at) => strangerSince(api, issueNumberOf(key), at),

    async commands(cursor, bots) {
      const found = await readCommands(api, cursor, bots);
      const commands = found.commands.map(({ comment: id, number, verb, by, at }) => {
        return { id: String(id), on: { kind: 'issue', key: String(number) } as const, verb, by, at };
      });
      return { commands, cursor: found.heard };
    },
    acknowledge: ({ id }, outcome) => react(api, Number(id), outcome),
  };
}

/** GitHub serves the comments and labels of pull requests on the routes of issues. */
export function createConversation(api: RepoApi, number: number): Conversation {
  return {
    postOnce: (post) => postOnce(api, number, post),
    postOrEdit: (post) => postOrEdit(api, number, post),
    post: (post) => comment(api, number, post),
    postedKeys: () => ownKeys(api, number),
    lastPosition: () => lastComment(api, number),
    changeLabels: (change) => changeLabels(api, number, change),
    addPlainLabels: (names) => addPlainLabels(api, number, names),
    whoLabelled: (label) => labellingOf(api, number, label),
  };
}

export async function readAsIssue(api: RepoApi, number: number): Promise<Issue | undefined> {
  const found = await readIssue(api, number);
  return found && toIssue(found);
}

function toIssue({ number, id, assignees: _assignees, ...rest }: GitHubIssue): Issue {
  return { ...rest, key: String(number), id: String(id) };
}

function fromIssue({ key, id, ...rest }: Issue): GitHubIssue {
  return { ...rest, number: issueNumberOf(key), id: Number(id) };
}

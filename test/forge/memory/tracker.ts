import { type EditHistory, whyUnapproved } from '../../../src/domain/issue/approval.ts';
import { parseSlash } from '../../../src/domain/issue/slash-syntax.ts';
import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import { queueingLabel, rankOf, whyHeld } from '../../../src/domain/queue/candidates.ts';
import { versionOf } from '../../../src/forge/common/issue-text.ts';
import type { Approval, Tracker } from '../../../src/tracker/types.ts';
import { createConversation } from './conversation.ts';
import { type Item, LABEL_NAMES, ownKey, render, SELF, type Store, toIssue, WEB_URL } from './store.ts';

export function historyOf({ labels, edits }: Item, name = ''): EditHistory {
  const label = [...labels].find(([each]) => each.toLowerCase() === name.toLowerCase())?.[1];
  return { label, title: edits.title, body: edits.body };
}

function approvalOf(issue: Item, label: string): Approval {
  const history = historyOf(issue, label);
  const refusal = whyUnapproved(history, label);
  return refusal === undefined ? { text: versionOf(issue), labeller: history.label?.by } : { refusal };
}

/** It has no sub-issues and no dependencies between issues. */
export function createTracker(store: Store): Tracker {
  const issueOf = (key: string): Item => store.item({ kind: 'issue', key });
  const withLabel = (...names: string[]): Item[] =>
    store.issues.filter(({ open, labels }) => open && names.some((name) => labels.has(name)));

  return {
    async get(key) {
      const issue = store.issues[Number(key) - 1];
      return issue && toIssue(issue);
    },
    close: async (key) => store.reply(store.update(issueOf(key), { open: false })),
    url: (key) => `${WEB_URL}/-/issues/${key}`,
    conversation: (key) => createConversation(store, { kind: 'issue', key }),
    labelled: async (label) => withLabel(LABEL_NAMES[label]).map(toIssue),

    async fileOnce(title, post, { labels = [] } = {}) {
      const filed = store.issues.find((issue) => ownKey(issue) === post.key);
      if (filed) return toIssue(filed);
      const issue = store.openIssue(SELF, title, render(post));
      for (const label of labels) store.addLabel(issue, SELF, LABEL_NAMES[label]);
      return store.reply(toIssue(issue));
    },
    filedUnder: async (prefix) =>
      store.issues.toReversed().flatMap((issue) => {
        const postKey = ownKey(issue);
        return postKey?.startsWith(prefix) ? { ...toIssue(issue), postKey } : [];
      }),

    candidates: async (label) =>
      withLabel(label, LABEL_NAMES.plan).map((issue) => {
        const { labels, title, createdAt, updatedAt } = toIssue(issue);
        const { refusal } = approvalOf(issue, queueingLabel({ ...LABEL_NAMES, todo: label }, labels));
        const held = refusal ?? whyHeld({ labels, blockers: [], cycle: undefined }, LABEL_NAMES);
        return { issue: issue.number, title, rank: rankOf(labels), createdAt, version: updatedAt, held };
      }),
    blockers: async () => [],
    involvement: async (keys, label) =>
      new Map(
        keys.map((key) => {
          const { labels, assignees } = issueOf(key);
          const at = labels.get(queueingLabel({ ...LABEL_NAMES, todo: label }, [...labels.keys()]))?.at;
          const later = [...assignees].flatMap(([login, since]) => (since > (at ?? 0) ? login : []));
          const referringPulls = store.pulls.flatMap(({ open, number }) => (open ? number : []));
          return [key, { labelling: at?.toString(), assignees: later, linkedPulls: [], referringPulls }];
        }),
      ),
    approval: async (key, label) => approvalOf(issueOf(key), label),
    editedByStrangerSince: async (key, at) =>
      Object.values(issueOf(key).edits).find((edit) => !edit.byWriter && edit.at >= at)?.by,

    async commands(cursor) {
      const items: IssueOrPull[] = [
        ...store.issues.map(({ number }) => ({ kind: 'issue', key: String(number) }) as const),
        ...store.pulls.map(({ number }) => ({ kind: 'pull', number }) as const),
      ];
      const unread = items
        .flatMap((on) => store.item(on).comments.map((comment) => ({ ...comment, on })))
        .filter(({ createdAt }) => createdAt >= cursor.since && createdAt > cursor.after)
        .sort((a, b) => a.createdAt - b.createdAt);
      const commands = unread.flatMap(({ id, on, author, body, createdAt, editedAt, outcome }) => {
        const slash = store.writers.has(author) && !editedAt && !outcome && parseSlash(body);
        return slash ? { id, on, verb: slash.verb, by: author, at: createdAt } : [];
      });
      const last = unread.at(-1)?.createdAt;
      return { commands, cursor: last ? { since: last, after: last } : cursor };
    },
    async acknowledge({ id, on }, outcome) {
      const comment = store.item(on).comments.find((each) => each.id === id);
      if (comment) comment.outcome = outcome;
    },
  };
}

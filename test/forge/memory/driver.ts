import type { MultiUserDriver, Person, WrittenComment } from '../conformance/driver.ts';
import { createMemoryForge } from './forge.ts';
import { type Item, required, Store, type StoredComment, WRITER } from './store.ts';

export interface MemoryDriver extends MultiUserDriver {
  store: Store;
}

function written({ id, createdAt }: StoredComment): WrittenComment {
  return { id, position: createdAt, at: createdAt };
}

function personOf(store: Store, login: string): Person {
  function changeComment(id: string, change: (comment: StoredComment, item: Item) => unknown): void {
    const has = ({ comments }: Item) => comments.find((each) => each.id === id);
    const item = required([...store.issues, ...store.pulls].find(has), 'comment');
    change(required(has(item), 'comment'), item);
    store.update(item);
  }

  return {
    login,
    openIssue: async (title, body) => String(store.openIssue(login, title, body).number),
    async editIssue(key, text) {
      const issue = store.item({ kind: 'issue', key });
      for (const part of ['title', 'body'] as const) if (part in text) issue.edits[part] = store.event(login);
      store.update(issue, text);
    },
    label: async (on, name) => store.addLabel(store.item(on), login, name),
    comment: async (on, body) => written(store.addComment(store.item(on), login, body)),
    editComment: async (id, body) =>
      changeComment(id, (comment) => Object.assign(comment, { body, editedAt: store.now() })),
    deleteComment: async (id) =>
      changeComment(id, (comment, { comments }) => comments.splice(comments.indexOf(comment), 1)),
    hideComment: async (id) => changeComment(id, (comment) => Object.assign(comment, { isHidden: true })),
    thumbsUp: async (id) =>
      changeComment(id, (comment) =>
        Object.assign(comment, { thumbs: [...(comment.thumbs ?? []), { by: login, at: store.now() }] }),
      ),
    async unlabel(on, name) {
      if (store.item(on).labels.delete(name)) store.update(store.item(on));
    },
    async assign(key, logins) {
      const issue = store.item({ kind: 'issue', key });
      store.update(issue, {
        assignees: new Map(logins.map((each) => [each, issue.assignees.get(each) ?? store.now()])),
      });
    },
    async openPull(branch, base, body) {
      const item = store.newItem(store.pulls.length + 1, login, branch, body);
      return store.pulls.push({ ...item, branch, base, head: store.head(branch), draft: false, reviewers: new Set() });
    },
    async approve(pr, commit) {
      store.pull(pr).reviewers.delete(login);
      store.addComment(store.pull(pr), login, '', { channel: 'review', review: { state: 'APPROVED', commit } });
    },
    async startThread(pr, { path }, body) {
      const comment = store.addComment(store.pull(pr), login, body, { channel: 'thread' });
      comment.thread = { id: `t-${store.newId()}`, root: comment.createdAt, resolved: false, path, line: 1 };
      return written(comment);
    },
  };
}

/** A new in-memory forge with one commit, and the people who act on it. */
export function createMemoryDriver(): MemoryDriver {
  const store = new Store();
  const base = 'trunk';
  return {
    ...{ store, base, run: 'run', maxLag: 0 },
    forge: createMemoryForge(store),
    writer: personOf(store, WRITER),
    stranger: personOf(store, 'stranger'),
    async push(branch, path, text, { emptyCommitFirst = false } = {}) {
      const start = store.branches.get(branch) ?? store.head(base);
      const files = store.files(start);
      const parent = emptyCommitFirst ? store.commit({ parent: start, author: WRITER, files }) : start;
      const head = store.commit({ parent, author: WRITER, files: { ...files, [path]: `${text}\n` } });
      store.branches.set(branch, head);
      for (const pull of store.pulls) if (pull.open && pull.branch === branch) store.update(pull, { head });
      return head;
    },
    async setStatus(sha, name, state) {
      const others = (store.statuses.get(sha) ?? []).filter((check) => check.name !== name);
      store.statuses.set(sha, [...others, { id: store.newId(), name, state }]);
    },
    async close() {},
  };
}

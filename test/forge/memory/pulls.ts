import { post, readSignature } from '../../../src/domain/posts/marker.ts';
import { layOutReview } from '../../../src/domain/posts/review.ts';
import { isRevertBranch } from '../../../src/domain/pull/base-guard.ts';
import type { Pull } from '../../../src/domain/pull/snapshot.ts';
import { isListed } from '../../../src/forge/common/adoption.ts';
import type { PullFacts, PullRequest } from '../../../src/forge/records.ts';
import type { Pulls } from '../../../src/forge/types.ts';
import { createConversation } from './conversation.ts';
import { LABEL_NAMES, ownKey, render, required, SELF, type Store, type StoredPull, toIssue } from './store.ts';

export function stateOf({ open, merge }: StoredPull): Pull['state'] {
  if (open) return 'open';
  return merge ? 'merged' : 'closed';
}

function toPull({ number, open, draft, title, body, author }: StoredPull): PullRequest {
  return { number, id: `pull-${number}`, open, draft, title, body, author };
}

function toFacts({ number, title, body, open, branch, base, head, author, labels, merge }: StoredPull): PullFacts {
  const noFork = { isFork: false, forkOwner: undefined, writableFork: undefined, forkPushedAt: 0 };
  return { number, title, body, open, branch, base, head, author, merge, labels: [...labels.keys()], ...noFork };
}

/** It has no forks and no conflicts, and every merge method adds one commit to the base. */
export function createPulls(store: Store): Pulls {
  const openPulls = () => store.pulls.filter(({ open }) => open);
  const ofBranch = (name: string) => store.pulls.filter(({ branch }) => branch === name).reverse();
  const inThread = (id: string) => store.pulls.flatMap(({ comments }) => comments).filter((c) => c.thread?.id === id);
  const isReviewed = (number: number, head: string) =>
    store.pull(number).comments.some((comment) => ownKey(comment)?.endsWith(`/review-${head}`));

  function commitsOf(baseHead: string, head: string): string[] {
    const inBase = store.history(baseHead);
    return store.history(head).filter((sha) => !inBase.includes(sha));
  }

  function changedFiles(baseHead: string, head: string): Record<string, string> {
    const before = store.files(store.history(head)[commitsOf(baseHead, head).length] ?? head);
    return Object.fromEntries(Object.entries(store.files(head)).filter(([path, text]) => before[path] !== text));
  }

  return {
    get: async (number) => toPull(store.pull(number)),
    facts: async (number) => store.pulls[number - 1] && toFacts(store.pull(number)),
    asIssue: async (number) => store.pulls[number - 1] && toIssue(store.pull(number)),
    listOpen: async () => openPulls().map(toFacts),
    listAdoptable: async (authors) =>
      openPulls()
        .filter(
          ({ labels, author }) =>
            labels.has(LABEL_NAMES.adopt) || labels.has(LABEL_NAMES.autoMerge) || isListed(author, authors),
        )
        .map((pull) => ({ ...toIssue(pull), number: pull.number })),
    ofBranch: async (branch) => ofBranch(branch).map(toPull),
    async latestOfBranch(branch) {
      const pull = ofBranch(branch).find(({ open }) => open) ?? ofBranch(branch)[0];
      return pull && { state: stateOf(pull), head: pull.head };
    },
    conversation: (number) => createConversation(store, { kind: 'pull', number }),

    async openOnce({ branch, base, title, description, draft }) {
      const found =
        ofBranch(branch).find(({ open }) => open) ??
        ofBranch(branch).find(({ body }) => readSignature(body)?.marker?.key === description.key);
      if (found) return toPull(found);
      const item = store.newItem(store.pulls.length + 1, SELF, title(draft), render(description));
      const pull = { ...item, branch, base, head: store.head(branch), draft, reviewers: new Set<string>() };
      store.pulls.push(pull);
      return store.reply(toPull(pull));
    },
    async edit(number, { title, body, state }) {
      const pull = store.pull(number);
      store.update(pull, { title: title ?? pull.title, body: body ?? pull.body, open: pull.open && !state });
      store.reply(undefined);
    },
    async markReady({ number }, { title, body } = {}) {
      const pull = store.pull(number);
      store.reply(store.update(pull, { draft: false, title: title ?? pull.title, body: body ?? pull.body }));
    },
    async requestReviews(number, names) {
      for (const name of names) if (store.writers.has(name)) store.pull(number).reviewers.add(name);
      store.update(store.pull(number));
      return store.reply(names.filter((name) => !store.writers.has(name)));
    },
    async merge(number, head) {
      const pull = store.pull(number);
      if (!pull.open || pull.draft) return { kind: 'refused', reason: 'It is closed or a draft.' };
      if (pull.head !== head) return { kind: 'refused', reason: 'The head has moved.' };
      const parent = store.head(pull.base);
      const files = { ...store.files(parent), ...changedFiles(parent, head) };
      const sha = store.commit({ parent, author: SELF, files });
      store.branches.set(pull.base, sha);
      store.update(pull, { open: false, merge: { sha, commits: commitsOf(parent, head).length } });
      return store.reply({ kind: 'merged', sha });
    },

    changedPaths: async ({ baseHead, head }) => Object.keys(changedFiles(baseHead, head)),
    isAllBy: async ({ number, head }, author) =>
      commitsOf(store.head(store.pull(number).base), head).every((sha) => store.commits.get(sha)?.author === author),
    commitBefore: async (_number, { sha }) => required(store.history(sha)[1], 'commit'),
    openRevert: async ({ number, base }) =>
      openPulls().find((each) => each.number !== number && each.base === base && isRevertBranch(each.branch))?.number,

    isReviewed: async (number, head) => isReviewed(number, head),
    async postReviewOnce(by, { pr, head, report }) {
      if (isReviewed(pr, head)) return;
      // With no diff, every finding goes into the review's body.
      const body = render({ ...post(by, `review-${head}`, layOutReview(report, '').body), allowedEffects: {} });
      store.addComment(store.pull(pr), SELF, body, { channel: 'review', review: { state: 'COMMENTED', commit: head } });
      store.reply(undefined);
    },
    async replyInThread(number, { id }, reply) {
      const thread = inThread(id)[0]?.thread;
      if (!thread) return false;
      store.addComment(store.pull(number), SELF, render(reply), { channel: 'thread', thread });
      return store.reply(true);
    },
    async resolveThread({ id }) {
      for (const { thread } of inThread(id)) if (thread) thread.resolved = true;
      store.reply(undefined);
    },
  };
}

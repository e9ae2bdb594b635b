import { digest } from '../../../src/domain/core/digest.ts';
import { untrustedEditor } from '../../../src/domain/issue/approval.ts';
import { type Label, labelsOf } from '../../../src/domain/issue/labels.ts';
import { checksDigest } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import type { Pull } from '../../../src/domain/pull/snapshot.ts';
import { hasChanged, type Subscription } from '../../../src/domain/queue/watch.ts';
import { versionOf } from '../../../src/forge/common/issue-text.ts';
import type { Items, OpenState } from '../../../src/forge/records.ts';
import type { StateReader } from '../../../src/forge/types.ts';
import { stateOf } from './pulls.ts';
import { type Item, LABEL_NAMES, ownKey, SELF, type Store, type StoredPull, WEB_URL } from './store.ts';
import { historyOf } from './tracker.ts';

function trustedLabels({ labels }: Item): Label[] {
  return labelsOf([...labels.keys()], LABEL_NAMES).filter(
    (label) => (label !== 'autoMerge' && label !== 'adopt') || labels.get(LABEL_NAMES[label])?.byWriter,
  );
}

function otherLabels(item: Item | undefined): string[] {
  return [...(item?.labels.keys() ?? [])].filter((name) => labelsOf([name], LABEL_NAMES).length === 0);
}

export function createStateReader(store: Store): StateReader {
  const checksOf = (sha: string) => store.statuses.get(sha) ?? [];
  const find = ({ issue, pr }: Items) => ({
    issue: issue === undefined ? undefined : store.issues[Number(issue) - 1],
    pull: pr === undefined ? undefined : store.pull(pr),
  });

  function standingOf(login: string, bots: string[]): Comment['standing'] {
    if (login === SELF) return 'self';
    if (store.writers.has(login)) return 'writer';
    return bots.includes(login) ? 'bot' : 'stranger';
  }

  function commentsOf(items: Items, bots: string[]): Comment[] {
    const { issue, pull } = find(items);
    return structuredClone([...(issue?.comments ?? []), ...(pull?.comments ?? [])]).map(
      ({ id, outcome: _outcome, thumbs, ...comment }) => ({
        ...comment,
        number: comment.createdAt,
        standing: standingOf(comment.author, bots),
        thumbsUp:
          standingOf(comment.author, bots) === 'stranger'
            ? thumbs?.findLast(({ by }) => store.writers.has(by))
            : undefined,
        url: `${WEB_URL}/-/comments/${id}`,
      }),
    );
  }

  function openStateOf(items: Items): OpenState {
    const { issue, pull } = find(items);
    return {
      pulse: { core: digest([issue?.updatedAt, pull?.updatedAt]), merge: pull ? 'mergeable' : null },
      open: (items.issue === undefined || issue?.open === true) && pull?.open !== false,
      head: pull?.head,
    };
  }

  function toPull(pull: StoredPull): Pull {
    const { number, draft, head, base, comments } = pull;
    const baseHead = store.head(base);
    const unresolved = new Set(comments.flatMap(({ thread }) => (thread && !thread.resolved ? thread.id : [])));
    return {
      ...{ number, draft, head, base, baseHead, state: stateOf(pull), labels: trustedLabels(pull) },
      ...{ otherLabels: otherLabels(pull), reviewRequests: [...pull.reviewers], reviewsApproved: false },
      ...{ mergeable: 'yes', mergeState: 'ok', reviewRequired: false, unresolvedThreads: unresolved.size },
      ...{ checks: checksOf(head), baseChecks: checksOf(baseHead), workflows: [], checksPulls: false, inQueue: false },
      rules: {
        requiredChecks: [],
        approvals: 0,
        resolvedThreads: false,
        queue: false,
        methods: ['squash', 'merge', 'rebase'],
      },
    };
  }

  function isOutdated({ issue, pr, pulse, checks }: Subscription): boolean {
    // Equal numbers can mean an adopted pull request, or an issue and its pull request, so both are compared.
    const readings: Items[] = [{ issue: String(issue), pr }, ...(issue === pr ? [{ pr }] : [])];
    return (
      readings.every((items) => hasChanged(pulse, openStateOf(items).pulse)) ||
      checks.some(([ref, seen]) => {
        const sha = store.branches.get(ref) ?? ref;
        return checksDigest(sha, checksOf(sha)) !== seen;
      })
    );
  }

  return {
    async snapshot(items, { approved, bots }) {
      const { issue, pull } = find(items);
      const text = issue && approved && versionOf(issue).fingerprint !== approved ? versionOf(issue) : undefined;
      const by = issue && approved && text && untrustedEditor(historyOf(issue), approved, text.fingerprint);
      const goAhead = issue?.labels.get(LABEL_NAMES.approved);
      return {
        issue: {
          open: items.issue === undefined || issue?.open === true,
          autoMerge: issue !== undefined && trustedLabels(issue).includes('autoMerge'),
          otherLabels: otherLabels(issue),
          edit: text && by ? { text, by } : undefined,
          goAhead: goAhead?.byWriter ? { by: goAhead.by, at: goAhead.at } : undefined,
        },
        squashBodyFrom: 'nothing',
        rewritten: by ? undefined : text,
        comments: commentsOf(items, bots),
        pull: pull && toPull(pull),
        pulse: openStateOf(items).pulse,
      };
    },
    comments: async (items, bots) => commentsOf(items, bots),
    async overview(items, bots) {
      const { issue } = find(items);
      const { open, head } = openStateOf(items);
      return { open, head, text: issue && { title: issue.title, body: issue.body }, comments: commentsOf(items, bots) };
    },
    async afterMerge(items) {
      const { issue } = find(items);
      const pull = store.pull(items.pr);
      return {
        isIssueOpen: issue?.open === true,
        pullLabels: labelsOf([...pull.labels.keys()], LABEL_NAMES),
        postedKeys: (issue ?? pull).comments.flatMap((comment) => ownKey(comment) ?? []),
      };
    },
    openState: async (items) => openStateOf(items),
    poll: async (subscriptions) => ({
      changed: subscriptions.filter(isOutdated),
      activity: digest([...store.issues, ...store.pulls].map(({ updatedAt }) => updatedAt)),
    }),
  };
}

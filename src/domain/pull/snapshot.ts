import type { TextVersion } from '../issue/approval.ts';
import type { Label } from '../issue/labels.ts';
import type { Turn } from '../landing/messages.ts';
import type { Check } from './checks.ts';
import type { Comment } from './conversation.ts';

export type MergeMethod = 'squash' | 'merge' | 'rebase';

/** The state of a Minion's issue and pull request, from one read of GitHub. */
export interface Snapshot {
  /** `edit` is present while someone without write access has made the text differ from the approved one. */
  issue: {
    open: boolean;
    autoMerge: boolean;
    /** The names of the labels that are not Gru's own. */
    otherLabels?: string[];
    edit?: { text: TextVersion; by: string } | undefined;
    /** Who added the label that approves the plan, and when. Present only if that was a writer. */
    goAhead?: { by: string; at: number } | undefined;
  };
  /** All comments and reviews, oldest first within each channel. */
  comments: Comment[];
  pull?: Pull;
}

export interface Pull {
  number: number;
  state: 'open' | 'closed' | 'merged';
  draft: boolean;
  head: string;
  base: string;
  baseHead: string;
  /** `autoMerge` and `adopt` are listed only if a writer added them. */
  labels: Label[];
  /** The names of the labels that are not Gru's own. */
  otherLabels?: string[];
  /** The logins of the people whose review is requested and not yet given. */
  reviewRequests?: string[];
  mergeable: 'yes' | 'conflict' | 'unknown';
  /** GitHub's evaluation of the branch rules. */
  mergeState: 'ok' | 'behind' | 'blocked' | 'unknown';
  reviewRequired: boolean;
  /** The forge says that the approvals which the branch rules require have been given, by people or by bots. */
  reviewsApproved?: boolean;
  unresolvedThreads: number;
  rules: Rules;
  /** The latest run of each check on `head`. */
  checks: Check[];
  baseChecks: Check[];
  /** The names of the repository's active Actions workflows. */
  workflows: string[];
  /** The names of the checks outside Actions that ran on the last merged pull request. */
  usualChecks?: string[];
  /** Whether Actions ever ran for a pull request of this repository. */
  checksPulls: boolean;
  inQueue: boolean;
  /** Read only for a decision that is `unattended`. */
  protection?: Protection;
  /** Read only under `merge.docs_only`. */
  isDocsOnly?: boolean;
  /** The open pull request that reverts a merge which broke the base. Read only for a decision to merge. */
  revert?: number | undefined;
  /**
   * Read only for a decision to merge. `contains` says what the tested commit has: the whole `base`, all of Gru's `own`
   * merges into it, or `none` of the two. It is not read while other pull requests have to land first.
   */
  landing?: { isQueueBusy: boolean; contains?: 'base' | 'own' | 'none' | undefined } | undefined;
  /** The last time that the merge queue removed the pull request. */
  ejection?: { id: string; reason: string; commit: string | undefined; checks: Check[] };
}

/** The protected paths that a pull request changes, or `unreadable` if GitHub does not list all of its files. */
export type Protection = string[] | 'unreadable';

/** Branch protection and rulesets together. */
export interface Rules {
  requiredChecks: string[];
  approvals: number;
  resolvedThreads: boolean;
  queue: boolean;
  methods: MergeMethod[];
}

/** The operator's settings, and the requests made of this Minion. Durations are milliseconds. */
export interface Policy {
  minionId: string;
  /** The logins that people use to speak to the Minion: Gru's own, and the author's of an adopted pull request. */
  ownLogins?: string[];
  /** The first version of the change is not finished, though an early draft may be open. */
  building: boolean;
  /** The operator has sent a message that no agent has received yet. */
  hasMessage: boolean;
  /** No work starts before a plan is approved. */
  planning?: boolean;
  /** The version of the plan that the operator has approved. */
  clearedPlan?: number | undefined;
  /** A person has asked for the branch to be brought up to date. */
  wantsUpdate?: boolean | undefined;
  /** The landing queue's last message. */
  turn?: Turn | undefined;
  /** Set for an adopted pull request. `trustedAuthor` is present while it may merge as its author left it. */
  adoption?:
    | {
        gateOnly: boolean;
        isDefaultBranch?: boolean;
        isForeign: boolean;
        isForkOrBot?: boolean;
        trustedAuthor?: string | undefined;
      }
    | undefined;
  /** How often to look again while a broken base or an unclear setting holds merges. */
  holdRetry?: number;
  /** `ci.required`, `ci.ignore` and `merge.hold_labels`. */
  requiredChecks?: string[];
  ignoredChecks?: string[];
  holdLabels?: string[];
  /** `requiredChecks` does not make the other checks optional. */
  othersMustPass?: boolean | undefined;
  /** Settings that Gru could not understand. While there are any, nothing merges without an approval. */
  unclearLimits?: string[] | undefined;
  maxFixAttempts: number;
  maxReruns: number;
  rerunBackoff: number;
  ciTimeout: number;
  /** How long to wait for checks to appear, or for GitHub to show a change. */
  grace: number;
  /** How long to wait after a comment for further comments. */
  settle: number;
  maxBotRounds: number;
  /** `merge.auto`: merge without needing the label. */
  alwaysMerge: boolean;
  /** `--auto-merge`, which Gru records by adding the label. */
  askedToMerge: boolean;
  method: MergeMethod | undefined;
  /** `merge.up_to_date`, `merge.max_batch` and `merge.keep_updated`. */
  upToDate?: 'own' | 'always' | 'never';
  maxBatch?: number;
  keepUpdated?: boolean;
  /** The lowest confidence of the judge that allows a merge. */
  threshold: number;
  mergeWithoutCi: boolean;
  /** `--monitor-timeout`. */
  watchFor: number | undefined;
}

import type { TextVersion } from '../issue/approval.ts';
import type { Label } from '../issue/labels.ts';
import type { Check } from './checks.ts';
import type { Comment } from './conversation.ts';

export type MergeMethod = 'squash' | 'merge' | 'rebase';

/** What GitHub says about a Minion's issue and pull request, at one look. */
export interface Snapshot {
  /** `edit` is there while its text differs from the approved one by the hand of someone without write access. */
  issue: {
    open: boolean;
    autoMerge: boolean;
    edit?: { text: TextVersion; by: string } | undefined;
    /** The label that approves a plan, if a writer has put it on. */
    goAhead?: { by: string; at: number } | undefined;
  };
  /** Oldest first within each channel. */
  remarks: Comment[];
  pull?: Pull;
}

export interface Pull {
  number: number;
  state: 'open' | 'closed' | 'merged';
  draft: boolean;
  head: string;
  base: string;
  baseHead: string;
  /** `autoMerge` and `adopt` are listed only if a writer put them there. */
  labels: Label[];
  mergeable: 'yes' | 'conflict' | 'unknown';
  /** What GitHub makes of the branch rules. */
  mergeState: 'ok' | 'behind' | 'blocked' | 'unknown';
  reviewRequired: boolean;
  unresolvedThreads: number;
  rules: Rules;
  /** The latest run of each check on `head`. */
  checks: Check[];
  baseChecks: Check[];
  /** The names of the repository's active Actions workflows. */
  workflows: string[];
  /** The names of the checks from outside Actions that the last merged pull request got. */
  usualChecks?: string[];
  /** Whether Actions ever ran for a pull request of this repository. */
  checksPulls: boolean;
  inQueue: boolean;
  /** Read only for a decision that is `unattended`. */
  protection?: Protection;
  /** Read only under `merge.docs_only`. */
  isDocsOnly?: boolean;
  /** The open revert of a merge that turned the base red. Read only for a decision to merge. */
  revert?: number | undefined;
  /** The last time that the merge queue dropped it. */
  ejection?: { id: string; reason: string; commit: string | undefined; checks: Check[] };
}

/** The protected paths that a pull request changes, unless GitHub does not list all of its files. */
export type Protection = string[] | 'unreadable';

/** Branch protection and rulesets together. */
export interface Rules {
  requiredChecks: string[];
  approvals: number;
  resolvedThreads: boolean;
  queue: boolean;
  methods: MergeMethod[];
}

/** The operator's settings, and what is asked of this Minion. Times are milliseconds. */
export interface Policy {
  minionId: string;
  /** The first version of the change is not finished, though an early draft may be open. */
  building: boolean;
  /** The operator has sent a message that no agent has heard. */
  hasMessage: boolean;
  /** No work starts before a plan is approved. */
  planning?: boolean;
  /** The version of the plan that the operator has approved. */
  clearedPlan?: number | undefined;
  /** A person has asked for the branch to be brought up to date. */
  wantsUpdate?: boolean | undefined;
  /** Set for someone else's pull request. `trustedAuthor` is there while it may merge as its author left it. */
  adoption?:
    | { gateOnly: boolean; isDefaultBranch?: boolean; isForeign: boolean; trustedAuthor?: string | undefined }
    | undefined;
  /** How often to look whether a hold on the base has ended. */
  holdRetry?: number;
  maxFixAttempts: number;
  maxReruns: number;
  rerunBackoff: number;
  ciTimeout: number;
  grace: number;
  settle: number;
  maxBotRounds: number;
  /** `merge.auto`, which no label is needed for. */
  alwaysMerge: boolean;
  /** `--auto-merge`, which becomes the label. */
  askedToMerge: boolean;
  method: MergeMethod | undefined;
  threshold: number;
  mergeWithoutCi: boolean;
  watchFor: number | undefined;
}

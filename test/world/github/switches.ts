/** Behaviour that is reported of GitHub but not documented. Each may be changed while the stand-in runs. */
export const defaultSwitches = {
  /** The most that one REST page holds, whatever `per_page` asks. GitHub's is 100. */
  pageSize: 3,
  /** The most that one GraphQL connection returns. */
  graphqlPageSize: 100,
  /** `page=` beyond this many issues is refused unless it comes with the cursor from `Link`. */
  deepPageLimit: 1000,
  /** How many reads of a new head or base find mergeability still unknown. */
  mergeableUnknownReads: 1,
  /** How long a pull request goes on showing its old head after a push. */
  headLagMs: 50,
  /** How long a new issue is missing from the list of issues. */
  issueListLagMs: 0,
  /** How many of the first writes to a new pull request are refused, because GitHub does not find it yet. */
  newPullRefusedWrites: 0,
  /** The same for GraphQL queries that ask for it by number. */
  newPullMissedReads: 0,
  /** Without the Workflows permission, the API also refuses a commit, tag or custom ref that changes a workflow. */
  guardWorkflowsEverywhere: true,
  /** How much later than `created_at` the `updated_at` of a text is that nobody has edited. */
  newTextUpdatedMs: 0,
  /** How long a new commit has no checks. */
  checksDelayMs: 100,
  /** Another App adds a suite that has no runs and stays queued. */
  emptySuites: true,
  /** Each Actions run follows a cancelled run of the same name, which stays listed. */
  supersededRuns: true,
  /** Runs awaiting approval have no check run, so the rollup misses them. */
  hideUnapprovedRuns: true,
  /** A job's id is its check run's id. */
  jobIdIsCheckId: true,
  /** Job logs answer 410. */
  logsExpired: false,
  /** Re-running a run that has not ended answers 403. */
  refuseRerunWhileRunning: true,
  /** Checks, base moves and thread resolution leave a pull request's `updated_at` alone. */
  quietUpdates: true,
  /** Pending review comments keep their old ids and `created_at` when submitted. */
  lateReviewComments: true,
  /** Each reply in a thread adds an empty COMMENTED review. */
  replyAddsReview: true,
  /** `reviewDecision` is null unless a rule requires reviews. */
  reviewDecisionNeedsRule: true,
  /** An author cannot request changes on their own pull request. */
  refuseOwnChangeRequest: true,
  /** A code owner's review is awaited even where the author, who cannot give it, is the only owner. */
  soleOwnerBlocksOwnPull: true,
  /** BEHIND shows only under a strict up-to-date rule. */
  behindNeedsStrictRule: true,
  /** How many of the next merges are refused with "Base branch was modified". */
  baseModifiedRefusals: 0,
  /** A pull request needs a commit that its base lacks. */
  refuseEmptyPulls: true,
  /** A repository with commits still has `size` 0, as a new one has on GitHub. */
  sizeLags: false,
  /** A push is refused (GH008) if it has a pointer to an LFS object that was not uploaded. */
  refuseUnknownLfsObjects: false,
  /** How long the addresses of LFS objects work. */
  lfsLinkSeconds: 900,
  labelsIgnoreCase: true,
  /** Removing a label needs its stored spelling. */
  removeLabelByExactName: true,
  /** Labels stay when the author edits the issue. */
  labelsSurviveEdits: true,
  /** Titles over 256, bodies over 65,536 and label names over 50 characters are refused. */
  lengthLimits: true,
  /** Writers show as CONTRIBUTOR to other accounts. */
  privateMembers: true,
  /** Bots lose their `[bot]` suffix in GraphQL. */
  bareBotLogins: true,
  etagsPerToken: true,
  /** Enforce GitHub's points and content-creation limits per minute; 304s count. */
  secondaryLimits: false,
  graphqlRateLimitType: 'RATE_LIMIT' as 'RATE_LIMIT' | 'RATE_LIMITED',
  rateLimitStatus: 403 as 403 | 429,
  /** `GET /user` is 403 for an installation token. */
  refuseUserForApps: true,
  /** An installation token works for git only with the user name `x-access-token`. */
  appGitUserRequired: true,
};

export type Switches = typeof defaultSwitches;

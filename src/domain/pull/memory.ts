import type { Block } from '../minion/block.ts';

/** What a Minion remembers that GitHub cannot tell it. Every field has a size limit. Times are epoch milliseconds. */
export interface Memory {
  /** `known` lists the IDs of feedback from before the block, which does not count as a reply. */
  block?: Block & { known: string[] };
  /** The issue was closed before the work was merged, and the Minion has stopped. */
  orphaned?: boolean;
  /** The Minion has stopped watching the pull request, because of `--no-watch` or `--monitor-timeout`. */
  unwatched?: boolean;
  watchingSince?: number;

  /** The ID of the last issue comment that the agent was given. */
  briefedUpTo: number;
  /** When the latest of those comments was written, edited or included, by the forge's clock. */
  briefedAt?: number | undefined;
  /** The IDs of the most recently answered feedback, and the keys of the holds that Gru has announced. */
  handled: string[];
  /** The most recent feedback that the agent read and did not answer. An edit makes it feedback again. */
  leftAlone?: LeftAlone[];
  /** The time of the newest entry that no longer fits in `leftAlone`. Older feedback counts as left alone. */
  leftAloneUpTo?: number | undefined;
  /** An agent reported a request to wait that it did not get as feedback: from the issue, or in an operator's message. */
  reportedHold?: { at: number; fromOperator: boolean };
  /** Unanswered feedback at the last read. `since` is when the list last grew, and `first` is when it began. */
  pending: { ids: string[]; since: number; first?: number };
  /** The head before agent run `run` answered feedback. Needed if the step is repeated after its push. */
  answering?: { run: number; before: string | undefined };
  /** Rounds of feedback since the last comment from a person. */
  botRounds: number;

  plan?: PlanMemory;

  head?: HeadMemory;
  /** The head that Gru's last push replaced, which GitHub may go on showing for a while. */
  replaced?: { sha: string; at: number };
  /** When the pull request was first seen not to be a draft. */
  readySince?: number;
  markedReady?: boolean;
  sawChecks?: boolean;
  /** The checks that failed on some head and have not passed since. A check that stops running is not fixed. */
  failedChecks?: string[] | undefined;
  /** The failed checks that the agent has looked at. An optional check gets no second look until it has passed. */
  lookedAt?: string[] | undefined;
  /** How often a check has taken `gru:ready-to-merge` off a head that had passed the gate, since a person last acted. */
  labelLosses?: number;
  /** How often a block has ended by itself since a person last acted. */
  selfLifts?: number | undefined;
  fixAttempts: number;
  /**
   * CI also fails on the base. `waiting`: Gru reported it and waits for a fix. `ignored`: a person said to fix it here.
   */
  baseRed?: 'waiting' | 'ignored';
  failedUpdates: number;
  /** Where the `gru:auto-merge` label that Gru put on the pull request came from. */
  optIn?: 'flag' | 'issue';
  /** Set while it is in the landing queue of `base`. `shown` is the place that the pull request's comment gives. */
  landing?: { ticket: number; base: string; updates: number; shown?: string } | undefined;
  /** Fix attempts made after the merge queue removed the pull request. */
  ejections: number;
  /** The ID of the last removal from the merge queue that has been handled. */
  seenEjection?: string;
}

export interface LeftAlone {
  /** The comment's ID and the digest of its text. */
  version: string;
  at: number;
}

/** What became of the feedback of one run. */
export interface Answers {
  /** The IDs of the feedback that got a reply, and the keys of the holds that the replies announced. */
  handled: string[];
  leftAlone: LeftAlone[];
}

export interface PlanMemory {
  /** Increases with each revision by the agent and each edit by a person. */
  version: number;
  comment: number;
  fingerprint: string;
  /** The fingerprint of the previous version, which GitHub may still show for a while. */
  replaced?: string | undefined;
  postedAt: number;
  /** The ID of the last comment before this version. Only later comments can approve the plan. */
  floor: number;
  /** The plan's summary and open questions. */
  gist: string;
  approved?: boolean;
}

/** Facts about one head commit. They are dropped when the head changes. */
export interface HeadMemory {
  sha: string;
  since: number;
  /** The base branch when the head was last seen. A change of base invalidates `verdict`. */
  base?: string;
  /** The ID of the last comment when this head was first seen. A later `LGTM` approves the head. */
  commentFloor?: number;
  /** The ID of the last comment seen while this was the head. */
  lastComment?: number;
  /** The ID of the last comment seen under an earlier head. An `LGTM` up to this ID never approves this head. */
  staleUpTo?: number;
  /** The earlier heads with the same change, oldest first, and the IDs of the approvals that they had. */
  carried?: { heads: string[]; approvals: string[] } | undefined;
  /** This head came from bringing the base into that one, or into its successors. */
  updatedFrom?: string | undefined;
  /** The landing queue needs the base in this branch, which Gru may not push to. */
  mustUpdate?: boolean;
  /** A digest of the checks' states, and when it last changed. */
  ci?: { digest: string; since: number };
  /** The checks that had been skipped while the pull request was a draft. */
  skippedAsDraft?: string[];
  /** When each check that has not passed first failed. */
  failures?: { name: string; at: number }[];
  /** The head passed the gate, and nothing but running checks has failed it since. */
  passedGate?: boolean;
  flaky?: boolean;
  reruns?: { count: number; at: number; checks: string[] };
  /** git has shown that this head contains `baseHead`, even if GitHub says that the branch is out of date. */
  contains?: { baseHead: string; at: number };
  /** Since when GitHub has not known whether it can merge, or has blocked the merge without a visible reason. */
  unclearSince?: number;
  /** The merge judge's result. `confidence` is null if the judge gave none. `remarks` is the digest of those it saw. */
  verdict?: { confidence: number | null; reasoning: string; announced?: boolean; remarks?: string | undefined };
  /** How often GitHub refused to merge this head, and the time and reason of the last refusal. */
  refusal?: { count: number; at: number; reason: string };
  enqueuedAt?: number;
  /** Gru has asked GitHub to merge this head. */
  mergeAsked?: boolean;
}

const MAX_HANDLED = 200;
const MAX_CARRIED = 20;

export function freshMemory(): Memory {
  return {
    briefedUpTo: 0,
    handled: [],
    pending: { ids: [], since: 0 },
    botRounds: 0,
    fixAttempts: 0,
    failedUpdates: 0,
    ejections: 0,
  };
}

export function withHead(memory: Memory, change: Partial<HeadMemory>): Memory {
  return memory.head ? { ...memory, head: { ...memory.head, ...change } } : memory;
}

/** No comment is older than a pull request's first head, so every `LGTM` counts until the head changes. */
export function afterOpening(memory: Memory, sha: string, now: number): Memory {
  return { ...memory, watchingSince: now, replaced: undefined, head: { sha, since: now, commentFloor: 0 } };
}

export function afterPush(memory: Memory, sha: string, now: number): Memory {
  if (!memory.head || memory.head.sha === sha) return memory;
  return { ...memory, replaced: { sha: memory.head.sha, at: now }, head: nextHead(memory, sha, now) };
}

/** After a clean update that left the change as it was, the new head keeps the old one's approvals and verdict. */
export function carryOver(memory: Memory, from: HeadMemory, approvals: string[]): Memory {
  const [first = from.sha, ...rest] = [...(from.carried?.heads ?? []), from.sha];
  const carried = { heads: [first, ...rest.slice(1 - MAX_CARRIED)], approvals: approvals.slice(-MAX_CARRIED) };
  const { verdict, base, failures, passedGate } = from;
  return withHead(memory, { carried, verdict, base, failures, passedGate });
}

export function nextHead({ head }: Memory, sha: string, now: number): HeadMemory {
  return { sha, since: now, staleUpTo: head?.lastComment ?? head?.staleUpTo };
}

/** Records answered feedback, and drops the judge's verdict because the judge has not seen that feedback. */
export function afterAnswering(memory: Memory, answers: Answers, fromPerson: boolean): Memory {
  const all = [...(memory.leftAlone ?? []), ...answers.leftAlone].sort((a, b) => a.at - b.at);
  const next = {
    ...withHandled(memory, answers.handled),
    leftAlone: all.slice(-MAX_HANDLED),
    leftAloneUpTo: all.at(-MAX_HANDLED - 1)?.at ?? memory.leftAloneUpTo,
    ...(fromPerson ? { botRounds: 0, labelLosses: 0 } : { botRounds: memory.botRounds + 1 }),
  };
  return withHead(next, { verdict: undefined });
}

export function withHandled(memory: Memory, keys: string[]): Memory {
  return { ...memory, handled: [...memory.handled, ...keys].slice(-MAX_HANDLED) };
}

export function afterRerun(memory: Memory, checks: string[], now: number): Memory {
  return withHead(memory, { reruns: { count: (memory.head?.reruns?.count ?? 0) + 1, at: now, checks } });
}

export function afterRefusal(memory: Memory, reason: string, now: number): Memory {
  return withHead(memory, { refusal: { count: (memory.head?.refusal?.count ?? 0) + 1, at: now, reason } });
}

/** Counts a block that ends because its cause is gone. */
export function afterSelfLift(memory: Memory): Memory {
  return memory.block?.until ? { ...memory, selfLifts: (memory.selfLifts ?? 0) + 1 } : memory;
}

export function blockedBy(memory: Memory, block: Block): Memory {
  return { ...memory, block: { ...block, known: memory.pending.ids } };
}

/** Resets the retry counters and timeouts after a person has acted. The limits apply only to unattended work. */
export function resetLimits(memory: Memory, now: number): Memory {
  const { head } = memory;
  return {
    ...memory,
    unwatched: false,
    watchingSince: memory.watchingSince && now,
    botRounds: 0,
    fixAttempts: 0,
    failedUpdates: 0,
    ejections: 0,
    labelLosses: 0,
    selfLifts: 0,
    baseRed: memory.baseRed && 'ignored',
    head: head && {
      ...head,
      ci: undefined,
      flaky: undefined,
      reruns: undefined,
      contains: undefined,
      unclearSince: undefined,
      refusal: undefined,
    },
  };
}

import type { Block } from '../minion/block.ts';

/** What a Minion knows that GitHub cannot tell it. Every part is bounded. Times are epoch milliseconds. */
export interface Memory {
  /** `known` is the feedback that was there already, and so is no reply. */
  block?: Block & { known: string[] };
  orphaned?: boolean;
  unwatched?: boolean;
  watchingSince?: number;

  /** The last issue comment that the implementer was given. */
  briefedUpTo: number;
  /** The most recently answered feedback. */
  handled: string[];
  /** The feedback that awaited an answer at the last look, and when it last grew. */
  pending: { ids: string[]; since: number /** When the first of it was seen. */; first?: number };
  /** The head before that run answered feedback, for when the step is entered again after its push. */
  answering?: { run: number; before: string | undefined };
  /** Rounds of feedback since a person last spoke. */
  botRounds: number;

  plan?: PlanMemory;

  head?: HeadMemory;
  /** The head that Gru's last push replaced, which GitHub may go on showing for a while. */
  replaced?: { sha: string; at: number };
  readySince?: number;
  markedReady?: boolean;
  sawChecks?: boolean;
  /** The checks that have failed on some head and not passed since. One that just stops running is not fixed. */
  failedChecks?: string[];
  fixAttempts: number;
  /** The base branch's failure has been reported and is being waited out; or a person said to fix it here. */
  baseRed?: 'waiting' | 'ignored';
  failedUpdates: number;
  /** Where the `gru:auto-merge` label that Gru put on the pull request came from. */
  optIn?: 'flag' | 'issue';
  ejections: number;
  /** The last ejection from the merge queue that has been dealt with. */
  seenEjection?: string;
}

export interface PlanMemory {
  /** Counts revisions, and edits by hand. */
  version: number;
  comment: number;
  fingerprint: string;
  /** That of the version before, which GitHub may go on showing for a while. */
  replaced?: string | undefined;
  postedAt: number;
  /** The last comment from before this version: no go-ahead up to it counts. */
  floor: number;
  /** Its summary and its open questions. */
  gist: string;
  approved?: boolean;
}

/** What holds for one head only, and is forgotten with it. */
export interface HeadMemory {
  sha: string;
  since: number;
  /** The base that it was judged against. */
  base?: string;
  /** The last comment that was written before this head: no `LGTM` up to it approves the head. */
  commentFloor?: number;
  /** The last comment seen while this was the head, and the last one seen while an earlier head was. */
  lastComment?: number;
  staleUpTo?: number;
  /** The state of the checks, and since when it has been so. */
  ci?: { digest: string; since: number };
  /** The checks that had been skipped while the pull request was a draft. */
  skippedAsDraft?: string[];
  flaky?: boolean;
  reruns?: { count: number; at: number; checks: string[] };
  /** git says that this head contains that commit of the base, whatever GitHub says. */
  contains?: { baseHead: string; at: number };
  /** Since when GitHub has been unsure of the merge, or against it for no reason that it names. */
  unclearSince?: number;
  /** A confidence of null is a judge that gave no verdict. */
  verdict?: { confidence: number | null; reasoning: string; announced?: boolean };
  refusal?: { count: number; at: number; reason: string };
  enqueuedAt?: number;
  /** Gru has asked for this head to be merged. */
  mergeAsked?: boolean;
}

const MAX_HANDLED = 200;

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

/** Nothing is older than a pull request's first head, so every `LGTM` on it counts until the head moves. */
export function afterOpening(memory: Memory, sha: string, now: number): Memory {
  return { ...memory, watchingSince: now, replaced: undefined, head: { sha, since: now, commentFloor: 0 } };
}

export function afterPush(memory: Memory, sha: string, now: number): Memory {
  if (!memory.head || memory.head.sha === sha) return memory;
  return { ...memory, replaced: { sha: memory.head.sha, at: now }, head: nextHead(memory, sha, now) };
}

export function nextHead({ head }: Memory, sha: string, now: number): HeadMemory {
  return { sha, since: now, staleUpTo: head?.lastComment ?? head?.staleUpTo };
}

/** The judge has not heard this feedback, so its verdict no longer stands. */
export function afterAnswering(memory: Memory, ids: string[], fromPerson: boolean): Memory {
  const handled = [...memory.handled, ...ids].slice(-MAX_HANDLED);
  return withHead({ ...memory, handled, botRounds: fromPerson ? 0 : memory.botRounds + 1 }, { verdict: undefined });
}

export function afterRerun(memory: Memory, checks: string[], now: number): Memory {
  return withHead(memory, { reruns: { count: (memory.head?.reruns?.count ?? 0) + 1, at: now, checks } });
}

export function afterRefusal(memory: Memory, reason: string, now: number): Memory {
  return withHead(memory, { refusal: { count: (memory.head?.refusal?.count ?? 0) + 1, at: now, reason } });
}

export function blockedBy(memory: Memory, block: Block): Memory {
  return { ...memory, block: { ...block, known: memory.pending.ids } };
}

/** A person's word renews every budget and restarts every clock: caps are for what happens unattended. */
export function renewed(memory: Memory, now: number): Memory {
  const { head } = memory;
  return {
    ...memory,
    unwatched: false,
    watchingSince: memory.watchingSince && now,
    botRounds: 0,
    fixAttempts: 0,
    failedUpdates: 0,
    ejections: 0,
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

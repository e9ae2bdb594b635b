import type { LabelChange } from '../issue/labels.ts';
import type { Block } from '../minion/block.ts';
import type { Phase } from '../minion/status.ts';
import type { Feedback } from './conversation.ts';
import type { HeadMemory, Memory } from './memory.ts';
import type { MergeMethod, Policy, Pull, Snapshot } from './snapshot.ts';

export interface BranchUpdate {
  method: 'merge' | 'rebase';
  baseHead: string;
  /** The IDs of the approvals that carry over if the update leaves the change as it is. */
  approvals?: string[];
}

/** Everything that `decide` can tell a Minion to do next. */
export type Step =
  /** `until` is when to decide again even if nothing changes. `checksOf` lists the refs whose checks to watch. */
  | { do: 'wait'; state: 'waiting' | 'paused' | 'blocked' | 'orphaned'; until?: number; checksOf?: string[] }
  /** Nothing holds back the work before the pull request, so continue with the current stage. */
  | { do: 'proceed' }
  | { do: 'finish'; head: string }
  | { do: 'abandon' }
  | { do: 'orphan' }
  | { do: 'block'; block: Block }
  /** End the blocked or orphaned state. */
  | { do: 'unpark'; byPerson: boolean }
  | { do: 'stop-watching' }
  | { do: 'plan' }
  | { do: 'ask-about-plan'; fingerprint: string }
  | { do: 'follow-plan'; fingerprint: string }
  | { do: 'label'; change: LabelChange; optIn?: 'flag' | 'issue' }
  | { do: 'answer-feedback'; feedback: string[]; fromPerson: boolean }
  /** `forQueue`: the landing queue asked for it, so it does not count against the caps. */
  | ({ do: 'update-branch'; forQueue?: true } & BranchUpdate)
  | {
      do: 'fix-ci';
      commit: string;
      checks: string[];
      mayBeFlaky: boolean;
      isOptional?: true;
      /** The head as it was before Gru brought the base in. */
      greenAt?: string | undefined;
      ejection?: BranchUpdate;
    }
  | { do: 'rerun'; runs: { id: number; attempt: number }[]; checks: string[] }
  | { do: 'report-red-base'; baseHead: string }
  | { do: 'mark-ready'; noCi: boolean }
  | { do: 'announce-hold'; holds: { key: string; by: string }[] }
  /** `remarks` is the digest of what writers have said so far. */
  | { do: 'judge'; head: string; remarks?: string; approvedBy?: string }
  | { do: 'ask-for-review'; head: string; quote: string }
  | { do: 'merge'; head: string; method: MergeMethod; queue: boolean }
  | { do: 'dequeue' }
  | { do: 'note-ejection'; block: Block };

export type StepOf<Name extends Step['do']> = Extract<Step, { do: Name }>;

/** `changed`: the final check before the merge showed that this head should no longer be merged. */
export type MergeResult =
  { kind: 'merged'; sha?: string } | { kind: 'queued' | 'changed' } | { kind: 'refused'; reason: string };

export interface Decision {
  step: Step;
  /** Absent if the phase does not change. */
  phase?: Phase;
  /** What `gru status` shows. */
  reason: string;
  /** The step leads to a merge that no person approved. It is valid only once the pull's `protection` has been read. */
  unattended?: boolean | undefined;
  /** Set while the Minion is in the landing queue: it is `ready` to merge, has checks `pending`, or is busy. */
  landing?: 'ready' | 'pending' | 'updating' | 'acting';
}

/** The input of the rules for an open pull request. */
export interface Situation {
  snapshot: Snapshot;
  pull: Pull;
  feedback: Feedback[];
  memory: Memory;
  head: HeadMemory;
  policy: Policy;
  now: number;
}

export function act(step: Step, phase: Phase | undefined, reason: string): Decision {
  return { step, phase, reason };
}

export function wait(phase: Phase, reason: string, wake: { until?: number; checksOf?: string[] } = {}): Decision {
  return { step: { do: 'wait', state: 'waiting', ...wake }, phase, reason };
}

export function block(phase: Phase, why: Block): Decision {
  return { step: { do: 'block', block: why }, phase, reason: why.reason };
}

/** When to poll again for something that GitHub computes without sending an event. The delay grows with the wait. */
export function nextPollAt(since: number, now: number): number {
  return now + Math.min(Math.max(now - since, 250), 600_000);
}

import type { Block } from '../../domain/minion/block.ts';
import type { RecoveredState } from '../../domain/minion/recovered-state.ts';
import type { Assignment } from '../../domain/minion/state.ts';

/** The result of the `claim` activity, for an issue or for an adopted pull request. */
export type ClaimResult =
  /** `inheritance` is set if the Minion continues a pull request that already has its first version. */
  | {
      kind: 'claimed';
      minion: Assignment;
      plans?: boolean;
      critiques?: boolean;
      earlyDraft?: boolean;
      reviewRounds: number;
      inheritance?: RecoveredState;
      /** If set, no work may begin. The Minion claims again after a person has acted. */
      block?: Block | undefined;
    }
  /**
   * `begun` means that an earlier attempt claimed the issue and posted a comment, so the Minion must announce its end.
   */
  | { kind: 'lost' | 'taken'; reason: string; begun?: boolean };

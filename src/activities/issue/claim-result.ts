import type { Block } from '../../domain/minion/block.ts';
import type { RecoveredState } from '../../domain/minion/recovered-state.ts';
import type { Assignment } from '../../domain/minion/state.ts';

export type ClaimResult =
  /** `inheritance` is there if it takes up a pull request that is past its first version. */
  | {
      kind: 'claimed';
      minion: Assignment;
      plans?: boolean;
      critiques?: boolean;
      earlyDraft?: boolean;
      reviewRounds: number;
      inheritance?: RecoveredState;
      /** No work may begin. Once a person has acted, the claim is made again. */
      block?: Block | undefined;
    }
  /** `begun`: an earlier try claimed the issue and said so, and the Minion has to take its leave. */
  | { kind: 'lost' | 'taken'; reason: string; begun?: boolean };

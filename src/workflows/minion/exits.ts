import type { Block } from '../../domain/minion/block.ts';

// The three ways out of a stage other than finishing it. The Minion's main loop catches them all.

export type Ending =
  | { state: 'done'; head: string }
  /** Its plan has become sub-issues, and it has let go of the issue. */
  | { state: 'split'; reason: string }
  | { state: 'failed'; reason: string; quote: string }
  /** `unclaimed` holds nothing on GitHub to release; `taken` is so because another Lab's Minion does. */
  | { state: 'abandoned'; reason: string; replaced?: boolean; unclaimed?: boolean; taken?: boolean };

export class Ended extends Error {
  readonly ending: Ending;

  constructor(ending: Ending) {
    super(ending.state);
    this.ending = ending;
  }
}

/** It needs a person. */
export class Blocked extends Error {
  readonly block: Block;

  constructor(block: Block) {
    super(block.reason);
    this.block = block;
  }
}

/** What the stage relied on no longer holds, so it has to look at GitHub before it goes on. */
export class Interrupted extends Error {}

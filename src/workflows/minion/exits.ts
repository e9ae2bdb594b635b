import type { Block } from '../../domain/minion/block.ts';

// The three exceptions that leave a stage early. The Minion's main loop catches them all.

export type Ending =
  | { state: 'done'; head: string }
  /** The plan was split into sub-issues, and the Minion has released the issue. */
  | { state: 'split'; reason: string }
  | { state: 'failed'; reason: string; quote: string }
  /** `unclaimed`: there is no claim on GitHub to release. `taken`: that is because another Lab's Minion holds it. */
  | { state: 'abandoned'; reason: string; replaced?: boolean; unclaimed?: boolean; taken?: boolean };

/** The Minion has to end. */
export class Ended extends Error {
  readonly ending: Ending;

  constructor(ending: Ending) {
    super(ending.state);
    this.ending = ending;
  }
}

/** The Minion needs a person. */
export class Blocked extends Error {
  readonly block: Block;

  constructor(block: Block) {
    super(block.reason);
    this.block = block;
  }
}

/** The stage's assumptions may no longer hold, so the Minion has to read GitHub before it continues. */
export class Interrupted extends Error {}

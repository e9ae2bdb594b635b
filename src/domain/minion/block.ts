import type { TextVersion } from '../issue/approval.ts';

/** Why a Minion needs a person. */
export interface Block {
  /** One sentence. */
  reason: string;
  /** What the person can do. */
  needs: string;
  /** The agent's question or last message, or the output that explains the block. */
  quote?: string;
  /** The commit whose failing logs belong in the comment. */
  failingCommit?: string;
  /** When the block ends without a person, in epoch milliseconds. */
  liftsAt?: number | undefined;
  /** For an unapproved edit of the issue: the text that resuming approves, and the last comment ID before the block. */
  edit?: { text: TextVersion; lastComment: number };
  /** A commit by someone without write access, which a person has to review. Resuming the Minion approves it. */
  unread?: string | undefined;
  /** The condition that ends the block, besides a writer's reply and `gru resume`. */
  until?: 'ci-green' | 'ci-ends' | 'no-conflict' | 'rules-met';
}

/** A message that reached a blocked Minion directly, so that those who read the issue have not seen it. */
export interface Answer {
  /** Which of the Minion's blocks it answers. */
  turn: number;
  /** The block is the agent's question. */
  toQuestion: boolean;
  /** Its text, if the person asked to have it quoted on the issue. */
  quote?: string | undefined;
}

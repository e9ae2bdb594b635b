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

import type { TextVersion } from '../issue/approval.ts';

/** Why a Minion needs a person. */
export interface Block {
  /** One sentence. */
  reason: string;
  /** What the person can do. */
  needs: string;
  /** The agent's own words: its question, or its last message. */
  quote?: string;
  /** The commit whose failing logs belong in the comment. */
  failingCommit?: string;
  /** When it goes on by itself, in epoch milliseconds. */
  liftsAt?: number | undefined;
  /** The text that waking it approves, and the last comment from before the block. */
  edit?: { text: TextVersion; lastComment: number };
  /** The stranger's commit that waking it approves. */
  unread?: string | undefined;
  /** What wakes it, besides a writer's reply and `gru resume`. */
  until?: 'ci-green' | 'ci-ends' | 'no-conflict' | 'rules-met';
}

import { CLAIM_CLAUSES } from './claims.ts';
import { CONVERSATION_CLAUSES } from './conversations.ts';
import { ISSUE_CLAUSES } from './issues.ts';
import { PULL_CLAUSES } from './pulls.ts';
import { REPOSITORY_CLAUSES } from './repository.ts';
import type { Clauses } from './scratch.ts';
import { STATE_CLAUSES } from './state.ts';

/** What every forge must do. The clauses use only `Forge` and `Driver`. `TRUST_CLAUSES` need more accounts. */
export const CLAUSES: Clauses = {
  ...REPOSITORY_CLAUSES,
  ...CLAIM_CLAUSES,
  ...CONVERSATION_CLAUSES,
  ...ISSUE_CLAUSES,
  ...STATE_CLAUSES,
  ...PULL_CLAUSES,
};

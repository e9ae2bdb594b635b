import { listOf, oneLine } from '../../text/format.ts';
import { isPerson } from '../conversation.ts';
import { activeHolds, holdLabels } from '../holds.ts';
import { act, type Decision, type Situation, wait } from '../steps.ts';

/** On an issue, such a label says that someone works on it, which may well be Gru. */
const IN_PROGRESS = ['wip', '*inprogress'];

/** Holds the merge for a writer's request, for a hold label, and for a review that is requested again. */
export function decideHold(situation: Situation): Decision | undefined {
  const { snapshot, pull, memory, policy } = situation;
  const holds = activeHolds(snapshot.comments, memory);
  if (holds.length > 0) {
    const reason = `Held by ${listOf([...new Set(holds.map(({ by }) => by))])}; \`/gru unhold\` lifts the hold`;
    const news = holds.filter(({ isAnnounced }) => !isAnnounced).slice(0, 20);
    if (news.length === 0) return wait('approval', reason);
    return act({ do: 'announce-hold', holds: news.map(({ key, by }) => ({ key, by })) }, 'approval', reason);
  }

  const patterns = policy.holdLabels ?? [];
  const ofIssue = holdLabels(snapshot.issue.otherLabels ?? [], patterns);
  const [onIssue] = ofIssue.filter((name) => holdLabels([name], IN_PROGRESS).length === 0);
  const [onPull] = holdLabels(pull.otherLabels ?? [], patterns);
  const label = onPull ?? onIssue;
  if (label !== undefined)
    return wait('approval', `Held by the label "${oneLine(label, 60)}" on the ${onPull ? 'pull request' : 'issue'}`);

  const asked = askedAgain(situation);
  return asked.length > 0
    ? wait('approval', `Waiting for ${listOf(asked)}, whose review is requested again`)
    : undefined;
}

/** A review ends the request for it, so a request that is open now came after that review. */
function askedAgain({ snapshot: { comments }, pull }: Situation): string[] {
  // A branch rule can dismiss an approval at a push, and its author is then the one who is asked again.
  const reviews = comments.filter(
    (comment) => isPerson(comment) && ['APPROVED', 'DISMISSED'].includes(comment.review?.state ?? ''),
  );
  const approvers = reviews.map(({ author }) => author.toLowerCase());
  return (pull.reviewRequests ?? []).filter((login) => approvers.includes(login.toLowerCase()));
}

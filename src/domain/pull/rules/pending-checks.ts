import { listOf, oneLine } from '../../text/format.ts';
import { isReviewService } from '../check-kinds.ts';
import { type Check, namesOf } from '../checks.ts';
import type { CiState } from '../ci-state.ts';
import { type Decision, type Situation, wait } from '../steps.ts';

const MAX_REVIEW_TIME = 15 * 60_000;

/** Waits, with no timeout, for the checks that only a person can make pass. */
export function awaitPerson(ci: CiState, { pull }: Situation): Decision | undefined {
  if (ci.is !== 'awaits-person') return undefined;
  const runs = ci.checks.filter(({ run, state }) => run && state === 'held');
  const what =
    runs.length > 0
      ? `a maintainer to approve the run of ${listOf(namesOf(runs))}`
      : `a person to act on ${listOf(ci.checks.map(withRequest))}`;
  return wait('approval', `Waiting for ${what}`, { checksOf: [pull.head] });
}

/** Gives a review service some time to post its comments. One that takes longer holds nothing. */
export function awaitReviewService({ pull, head, policy, now }: Situation): Decision | undefined {
  const limit = Math.min(policy.ciTimeout, MAX_REVIEW_TIME);
  const endOf = ({ startedAt }: Check): number => (startedAt ?? head.since) + limit;
  const reviewing = pull.checks.filter(
    (check) => check.state === 'running' && isReviewService(check) && now < endOf(check),
  );
  if (reviewing.length === 0) return undefined;
  const wake = { until: Math.max(...reviewing.map(endOf)), checksOf: [pull.head] };
  return wait('review', `Waiting for ${listOf(namesOf(reviewing))} to finish its review`, wake);
}

/** The check's own text usually says who has to do what. */
function withRequest({ name, summary = '' }: Check): string {
  const request = oneLine(summary.split('\n')[0] ?? '', 120).replace(/\.$/, '');
  return request ? `${name} (${request})` : name;
}

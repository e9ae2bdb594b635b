import { listOf, oneLine, shortSha } from '../../text/format.ts';
import type { CiState } from '../ci-state.ts';
import { approvedBy, hasUnjudgedRemark, isOptedIn, remarksDigest, remarksSinceApproval } from '../consent.ts';
import type { Protection } from '../snapshot.ts';
import { act, type Decision, type Situation, wait } from '../steps.ts';
import { merge } from './merge.ts';

const NEEDS_REVIEW = 'Needs human review; waiting for a person to approve it';

/** What to do with a pull request that has passed the gate: it merges on a person's approval or the judge's verdict. */
export function decideMerge(ci: CiState, situation: Situation): Decision {
  const { pull } = situation;
  if (!isOptedIn(situation)) {
    const hint =
      pull.mergeState === 'behind' ? `. It is behind ${pull.base}: an approval or \`/gru rebase\` updates it` : '';
    return wait('ready', `Ready to merge; waiting for a person to merge it${hint}`);
  }
  const people = approvedBy(situation);
  if (people.length === 0) return decideUnattended(ci, situation);
  // Nobody has approved since this check failed.
  const advisory = whyAdvisory(ci);
  if (advisory)
    return situation.pull.labels.includes('needsHumanReview')
      ? wait('ready', NEEDS_REVIEW)
      : askForReview(advisory, situation);
  if (remarksSinceApproval(situation).length === 0) return merge(`${listOf(people)} approved`, situation);
  // A later remark may take the approval back in words that Gru does not know.
  return situation.head.verdict?.announced && !isConfident(situation)
    ? wait('ready', NEEDS_REVIEW)
    : (awaitCorrection(situation) ?? byVerdict(situation));
}

function decideUnattended(ci: CiState, situation: Situation): Decision {
  const { pull, head, policy } = situation;
  if (policy.adoption?.isForeign)
    return wait('approval', `Waiting for a person to approve ${shortSha(pull.head)}, which is from a fork`);
  const correction = awaitCorrection(situation);
  if (correction) return correction;

  const { verdict } = head;
  if (pull.labels.includes('needsHumanReview') && (!verdict || verdict.announced || isConfident(situation)))
    return wait('ready', NEEDS_REVIEW);
  const needsPerson = whyProtected(pull.protection) ?? whyAdvisory(ci);
  if (needsPerson) return askForReview(needsPerson, situation);
  const author = policy.adoption?.trustedAuthor;
  const waiver = pull.isDocsOnly ? 'It changes only documentation' : author && `It is as ${author} left it`;
  const isWaived = waiver && !verdict && !hasUnjudgedRemark(situation);
  const decision = isWaived ? merge(waiver, situation) : byVerdict(situation);
  return decision.step.do === 'ask-for-review' ? decision : { ...decision, unattended: true };
}

/** A verdict means nothing against a threshold that Gru may have misread. */
function awaitCorrection({ pull, policy, now }: Situation): Decision | undefined {
  const [unclear] = policy.unclearLimits ?? [];
  if (!unclear) return undefined;
  // Nothing on the forge changes when the operator corrects config.toml, so look again after a while.
  const wake = { checksOf: [pull.base], until: now + (policy.holdRetry ?? policy.ciTimeout) };
  return wait('approval', `Not merging without an approval until a setting is corrected. ${unclear}`, wake);
}

function byVerdict(situation: Situation): Decision {
  const { snapshot, pull, head, policy } = situation;
  const { verdict } = head;
  if (!verdict) {
    const approvers = approvedBy(situation);
    const step = { do: 'judge', head: pull.head, remarks: remarksDigest(snapshot.comments) } as const;
    const reason = `Judging whether ${shortSha(pull.head)} may merge`;
    return act(approvers.length > 0 ? { ...step, approvedBy: listOf(approvers) } : step, 'judge', reason);
  }
  if (isConfident(situation)) return merge(`The judge gave ${verdict.confidence}/10`, situation);
  const why =
    verdict.confidence === null
      ? 'The judge gave no verdict'
      : `Merge readiness is ${verdict.confidence}/10, below ${policy.threshold}`;
  return askForReview(why, situation, verdict.reasoning);
}

function askForReview(why: string, { pull }: Situation, quote = ''): Decision {
  return act({ do: 'ask-for-review', head: pull.head, quote }, 'judge', why);
}

function isConfident({ head, policy }: Situation): boolean {
  return (head.verdict?.confidence ?? 0) >= policy.threshold;
}

function whyAdvisory(ci: CiState): string | undefined {
  const names = 'advisory' in ci ? (ci.advisory ?? []) : [];
  if (names.length === 0) return undefined;
  return `${listOf(names)} ${names.length === 1 ? 'is not required, but has' : 'are not required, but have'} not passed`;
}

function whyProtected(protection: Protection | undefined): string | undefined {
  if (protection === 'unreadable') return 'It changes too many files to rule out a protected one';
  if (!protection?.length) return undefined;
  const names = protection.map((path) => `\`${oneLine(path.replaceAll('`', "'"), 100)}\``);
  return `It changes ${listOf(names)}, which ${names.length === 1 ? 'is' : 'are'} protected`;
}

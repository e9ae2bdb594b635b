import { continuesClaim } from '../../domain/issue/claims.ts';
import { isBatchPull } from '../../domain/landing/batch-branch.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { claimComment } from '../../domain/posts/lifecycle.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import type { AdoptionRequest } from '../../forge/common/adoption.ts';
import { isForeignFork, isMinionsOwn, readAdoptionRequest } from '../../forge/common/adoption.ts';
import { itemOf, numberOf } from '../../forge/common/subject.ts';
import type { Claim, Repository } from '../../forge/records.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import { holdClaim } from './claim-ownership.ts';
import type { ClaimResult } from './claim-result.ts';

/** Claims an existing pull request for a Minion. Returns undefined if another Minion already has it. */
export async function adoptPull(
  deps: StepDependencies & Pick<Dependencies, 'namespaceId'>,
  queued: Assignment,
  { defaultBranch }: Repository,
  seen: Claim | undefined,
): Promise<ClaimResult | undefined> {
  const step = await openStep(deps, queued);
  const { forge, config } = step;
  const number = numberOf(itemOf(queued));
  const pull = await forge.pulls.facts(number);
  const earlier = seen?.note && continuesClaim(queued, seen.note) ? seen.note : undefined;
  const lost = async (reason: string): Promise<ClaimResult> => {
    if (seen) await forge.claims.release({ kind: 'pull', number }, seen.sha);
    return { kind: 'lost', reason };
  };
  // Continue with a closed pull request that was already claimed, so that the Minion ends normally and removes its
  // labels.
  if (!pull || !(pull.open || earlier)) return lost('The pull request was closed before it could be adopted');
  if (isBatchPull(pull)) return lost('The pull request only tests a batch, and Gru closes it afterwards');
  if (await isMinionsOwn(forge, pull)) return undefined;
  const request: AdoptionRequest | undefined = queued.cause
    ? await readAdoptionRequest(forge, pull, config.adopt.authors)
    : { mode: 'loop' };
  const mode = earlier?.adoption ?? request?.mode;
  if (!mode) return lost('Nobody asks any more for the pull request to be adopted');

  const isByWriter = await forge.account.canWrite(pull.author);
  const isForeign = await isForeignFork(forge, pull, config.adopt.authors);
  const isUnchangedSinceLabelled =
    request?.mode === 'loop' && request.labelling && pull.forkPushedAt < request.labelling.at;
  const isDefaultBranch = !pull.isFork && pull.branch === defaultBranch;
  const gateOnly = mode === 'gate' || isDefaultBranch;
  const minion: Assignment = {
    ...queued,
    pr: pull.number,
    base: pull.base,
    branch: earlier?.branch ?? queued.branch,
    title: visibleTitle(pull.title),
    sponsor: request?.labelling?.by ?? (isByWriter ? pull.author : await forge.account.self()),
    options: { ...queued.options, gateOnly },
    adoption: {
      author: pull.author,
      branch: pull.branch,
      fork: pull.isFork ? { name: pull.writableFork } : undefined,
      isForeign,
      isDefaultBranch,
    },
    vouched: queued.vouched ?? (isUnchangedSinceLabelled ? pull.head : undefined),
  };
  const claim = await holdClaim(deps, step, minion, { approved: '', adoption: mode }, seen);
  if (!claim) return undefined;
  await forge.repository.ensureLabels();
  const onPull = forge.pulls.conversation(pull.number);
  await onPull.changeLabels({ add: gateOnly ? [] : ['inProgress'], remove: ['adopt', 'failed'] });
  await onPull.postOnce(claimComment(minion, deps.lab, Date.now()));
  // Set `markedReady`, because only the author decides when an adopted pull request stops being a draft.
  return {
    kind: 'claimed',
    minion: { ...minion, claim },
    reviewRounds: 0,
    inheritance: { briefedUpTo: 0, markedReady: true },
  };
}

import { goesOnUnder } from '../../domain/issue/claims.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { claimComment } from '../../domain/posts/lifecycle.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import type { Claim, Repository } from '../../forge/records.ts';
import type { AdoptionRequest } from '../../forge/shared/adoption.ts';
import { isForeignFork, isMinionsOwn, readAdoptionRequest } from '../../forge/shared/adoption.ts';
import { numberOf, targetOf } from '../../forge/shared/subject.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import { holdClaim } from './claim-ownership.ts';
import type { ClaimResult } from './claim-result.ts';

/** The claim of a Minion that starts at a pull request. Undefined if someone else got there first. */
export async function adoptPull(
  deps: StepDependencies & Pick<Dependencies, 'namespaceId'>,
  queued: Assignment,
  { defaultBranch }: Repository,
  seen: Claim | undefined,
): Promise<ClaimResult | undefined> {
  const site = await openStep(deps, queued);
  const { forge, config } = site;
  const number = numberOf(targetOf(queued));
  const pull = await forge.pulls.facts(number);
  const earlier = seen?.note && goesOnUnder(queued, seen.note) ? seen.note : undefined;
  const lost = async (reason: string): Promise<ClaimResult> => {
    if (seen) await forge.claims.release({ kind: 'pull', number }, seen.sha);
    return { kind: 'lost', reason };
  };
  // One that was claimed is seen to its end, which takes its labels off.
  if (!pull || !(pull.open || earlier)) return lost('The pull request was closed before it could be adopted');
  if (await isMinionsOwn(forge, pull)) return undefined;
  const asked: AdoptionRequest | undefined = queued.cause
    ? await readAdoptionRequest(forge, pull, config.adopt.authors)
    : { mode: 'loop' };
  const mode = earlier?.adoption ?? asked?.mode;
  if (!mode) return lost('Nobody asks any more for the pull request to be adopted');

  const isWriters = await forge.account.canWrite(pull.author);
  const isForeign = await isForeignFork(forge, pull, config.adopt.authors);
  const isAsLabelled = asked?.mode === 'loop' && asked.labelling && pull.forkPushedAt < asked.labelling.at;
  const isDefaultBranch = !pull.isFork && pull.branch === defaultBranch;
  const gateOnly = mode === 'gate' || isDefaultBranch;
  const minion: Assignment = {
    ...queued,
    pr: pull.number,
    base: pull.base,
    branch: earlier?.branch ?? queued.branch,
    title: visibleTitle(pull.title),
    sponsor: asked?.labelling?.by ?? (isWriters ? pull.author : await forge.account.self()),
    options: { ...queued.options, gateOnly },
    adoption: {
      author: pull.author,
      branch: pull.branch,
      fork: pull.isFork ? { name: pull.writableFork } : undefined,
      isForeign,
      isDefaultBranch,
    },
    vouched: queued.vouched ?? (isAsLabelled ? pull.head : undefined),
  };
  const claim = await holdClaim(deps, site, minion, { approved: '', adoption: mode }, seen);
  if (!claim) return undefined;
  await forge.repository.ensureLabels();
  const onPull = forge.pulls.conversation(pull.number);
  await onPull.changeLabels({ add: gateOnly ? [] : ['inProgress'], remove: ['adopt', 'failed'] });
  await onPull.postOnce(claimComment(minion, deps.lab, Date.now()));
  // Whether it is a draft is for its author to say.
  return {
    kind: 'claimed',
    minion: { ...minion, claim },
    reviewRounds: 0,
    inheritance: { briefedUpTo: 0, markedReady: true },
  };
}

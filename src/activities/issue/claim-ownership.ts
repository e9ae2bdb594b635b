import { join } from 'node:path';
import type { Repo } from '../../domain/core/repo.ts';
import { aliveFor, branchOf, type ClaimNote, claimState, isClaimOf } from '../../domain/issue/claims.ts';
import { minionWorkflowId, workDirOf } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { ABANDONED_CLAIM_RANK, type Candidate } from '../../domain/queue/candidates.ts';
import type { Claim } from '../../forge/records.ts';
import { numberOf, targetOf } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Paths } from '../../home/paths.ts';
import { exists, writeAtomic } from '../../os/files.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

export type ClaimStateDependencies = Pick<Dependencies, 'namespaceId' | 'paths' | 'config' | 'workflows'>;

/** Whether anyone is still at work under a claim. `asker` is the workflow that wants to know. */
export async function stateOfClaim(
  deps: ClaimStateDependencies,
  forge: Forge,
  note: ClaimNote,
  asker?: string,
): Promise<ReturnType<typeof claimState>> {
  const { workflows: peers, paths, namespaceId: realm } = deps;
  const foreign = note.realm !== realm;
  return claimState(note, {
    realm,
    isOurs:
      foreign &&
      ((await exists(receiptOf(paths, forge.repo, note))) || note.lab in (await peers.schedulerState()).labs),
    isRunning: !foreign && note.workflowId !== asker && (await peers.isRunning(note.workflowId)),
    aliveUntil: foreign ? await forge.claims.aliveUntil(note.realm) : 0,
    reclaims: (await deps.config()).daemon.recovery_threshold_mins > 0,
    now: Date.now(),
  });
}

/** Lets this home know a claim for its own, even after all of `state/` is lost. A folder of that name would not do: IDs repeat between homes. */
function receiptOf(paths: Paths, repo: Repo, { branch, startedAt }: ClaimNote): string {
  return join(paths.minion(repo, branch), `claimed-${startedAt}`);
}

/** The claims whose Minion is gone: with a lost Temporal database, or with a Lab elsewhere that has fallen silent. */
export async function findAbandonedClaims(
  deps: ClaimStateDependencies,
  forge: Forge,
  repo: Repo,
): Promise<Candidate[]> {
  const claims = (await forge.claims.list()).map(({ target, sha }) => ({ issue: numberOf(target), sha }));
  const live = new Set(
    claims.length > 0 ? (await deps.workflows.liveMinions()).map(({ workflowId }) => workflowId) : [],
  );
  const strays: Candidate[] = [];
  for (const { issue, sha } of claims.filter((claim) => !live.has(minionWorkflowId(repo, claim.issue)))) {
    const note = await forge.claims.note(sha);
    const state = note && note.realm !== deps.namespaceId && (await stateOfClaim(deps, { ...forge, repo }, note));
    if (!note || (state !== 'forgotten' && state !== 'silent')) continue;
    const { id, startedAt, lab, branch } = note;
    const stray = { branch, own: state === 'forgotten' ? { id, startedAt, lab } : undefined };
    strays.push({
      issue,
      title: `The work of Minion ${id}`,
      rank: ABANDONED_CLAIM_RANK,
      createdAt: startedAt,
      version: sha,
      isPull: note.adoption !== undefined,
      stray,
    });
  }
  return strays;
}

/** Takes the claim, and gives its commit; or undefined if someone else got there first. */
export async function holdClaim(
  deps: Pick<Dependencies, 'lab' | 'namespaceId' | 'paths'>,
  { forge, config }: StepContext,
  minion: Assignment,
  terms: Pick<ClaimNote, 'approved' | 'plans' | 'adoption'>,
  seen: Claim | undefined,
): Promise<string | undefined> {
  const { namespaceId: realm, lab } = deps;
  const isHeld = seen?.note && isClaimOf(seen.note, minion) && seen.note.realm === realm;
  if (isHeld && seen.note && branchOf(seen.note) === minion.branch) return seen.sha;
  const { id, startedAt, workflowId } = minion;
  const names = { branch: workDirOf(minion), head: minion.workDir && minion.branch };
  const until = aliveFor(config.daemon.recovery_threshold_mins * 60_000, Date.now());
  const note: ClaimNote = { gru: 1, id, startedAt, workflowId, ...names, realm, lab, until, ...terms };
  await writeAtomic(receiptOf(deps.paths, minion.repo, note), '');
  return forge.claims.take(targetOf(minion), minion.base, note, seen?.sha);
}

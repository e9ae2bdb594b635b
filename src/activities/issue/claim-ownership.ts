import { join } from 'node:path';
import type { Repo } from '../../domain/core/repo.ts';
import { branchOf, type ClaimNote, claimExpiry, claimState, isClaimOf } from '../../domain/issue/claims.ts';
import { minionWorkflowId, workDirOf } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { ABANDONED_CLAIM_RANK, type Candidate } from '../../domain/queue/candidates.ts';
import { itemOf, numberOf } from '../../forge/common/subject.ts';
import type { Claim } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { Paths } from '../../home/paths.ts';
import { exists, writeAtomic } from '../../os/files.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

export type ClaimStateDependencies = Pick<Dependencies, 'namespaceId' | 'paths' | 'config' | 'workflows'>;

/** Finds out whether a claim's Minion is still running. `asker` is the calling workflow, which does not count. */
export async function stateOfClaim(
  deps: ClaimStateDependencies,
  forge: Forge,
  note: ClaimNote,
  asker?: string,
): Promise<ReturnType<typeof claimState>> {
  const { workflows, paths, namespaceId } = deps;
  const isOtherNamespace = note.realm !== namespaceId;
  return claimState(note, {
    namespaceId,
    isOurs:
      isOtherNamespace &&
      ((await exists(markerFileOf(paths, forge.repo, note))) || note.lab in (await workflows.schedulerState()).labs),
    isRunning: !isOtherNamespace && note.workflowId !== asker && (await workflows.isRunning(note.workflowId)),
    aliveUntil: isOtherNamespace ? await forge.claims.aliveUntil(note.realm) : 0,
    reclaims: (await deps.config()).daemon.recovery_threshold_mins > 0,
    now: Date.now(),
  });
}

/**
 * The file by which this Gru home recognizes its own claim, even after `state/` is lost. The Minion's folder alone is
 * not enough, because different homes can use the same Minion ID.
 */
function markerFileOf(paths: Paths, repo: Repo, { branch, startedAt }: ClaimNote): string {
  return join(paths.minion(repo, branch), `claimed-${startedAt}`);
}

/**
 * Finds the claims whose Minion is gone, because its Temporal database was lost or its Lab stopped sending heartbeats.
 */
export async function findAbandonedClaims(
  deps: ClaimStateDependencies,
  forge: Forge,
  repo: Repo,
): Promise<Candidate[]> {
  const claims = (await forge.claims.list()).map(({ item, sha }) => ({ issue: numberOf(item), sha }));
  const live = new Set(
    claims.length > 0 ? (await deps.workflows.liveMinions()).map(({ workflowId }) => workflowId) : [],
  );
  const abandoned: Candidate[] = [];
  for (const { issue, sha } of claims.filter((claim) => !live.has(minionWorkflowId(repo, claim.issue)))) {
    const note = await forge.claims.note(sha);
    const state = note && note.realm !== deps.namespaceId && (await stateOfClaim(deps, { ...forge, repo }, note));
    if (!note || (state !== 'forgotten' && state !== 'silent')) continue;
    const { id, startedAt, lab, branch } = note;
    const recovery = { branch, own: state === 'forgotten' ? { id, startedAt, lab } : undefined };
    abandoned.push({
      issue,
      title: `The work of Minion ${id}`,
      rank: ABANDONED_CLAIM_RANK,
      createdAt: startedAt,
      version: sha,
      isPull: note.adoption !== undefined,
      stray: recovery,
    });
  }
  return abandoned;
}

/** Takes the claim and returns its commit. Returns undefined if someone else took it first. */
export async function holdClaim(
  deps: Pick<Dependencies, 'lab' | 'namespaceId' | 'paths'>,
  { forge, config }: StepContext,
  minion: Assignment,
  terms: Pick<ClaimNote, 'approved' | 'plans' | 'adoption'>,
  seen: Claim | undefined,
): Promise<string | undefined> {
  const { namespaceId, lab } = deps;
  const isHeld = seen?.note && isClaimOf(seen.note, minion) && seen.note.realm === namespaceId;
  if (isHeld && seen.note && branchOf(seen.note) === minion.branch) return seen.sha;
  const { id, startedAt, workflowId } = minion;
  const names = { branch: workDirOf(minion), head: minion.workDir && minion.branch };
  const until = claimExpiry(config.daemon.recovery_threshold_mins * 60_000, Date.now());
  const note: ClaimNote = { gru: 1, id, startedAt, workflowId, ...names, realm: namespaceId, lab, until, ...terms };
  await writeAtomic(markerFileOf(deps.paths, minion.repo, note), '');
  return forge.claims.take(itemOf(minion), note, seen?.sha);
}

import { aliveFor, type ClaimNote, isClaimOf, whyNotClaim } from '../domain/claims.ts';
import { claimComment } from '../domain/comments/lifecycle.ts';
import { type Inheritance, inheritanceOf } from '../domain/inheritance.ts';
import { moveToStage } from '../domain/labels.ts';
import type { Assignment } from '../domain/minion.ts';
import { type Claim as HeldClaim, readClaim, releaseClaim, takeClaim } from '../github/claims.ts';
import { postOnce } from '../github/comments.ts';
import { versionOf } from '../github/issue-text.ts';
import { type Issue, readIssue } from '../github/issues.ts';
import { changeLabels, ensureLabels, removeLabelNamed } from '../github/labels.ts';
import { readApproval } from '../github/provenance.ts';
import { type PullHandle, pullsOfBranch } from '../github/pulls.ts';
import { readRepository } from '../github/repository.ts';
import { readRemarks } from '../github/snapshot.ts';
import { canWrite } from '../github/trust.ts';
import { writeAtomic } from '../os/files.ts';
import { receiptOf, stateOfClaim } from './ownership.ts';
import { type Dependencies, type Site, siteOf } from './site.ts';

export type Claim =
  /** `inheritance` is there if it takes up a pull request that is past its first version. */
  | { kind: 'claimed'; minion: Assignment; earlyDraft: boolean; reviewRounds: number; inheritance?: Inheritance }
  | { kind: 'lost' | 'taken'; reason: string };

export interface ClaimActivities {
  claim(minion: Assignment): Promise<Claim>;
}

const TAKEN: Claim = { kind: 'taken', reason: 'A Minion of another Lab has claimed the issue' };

export function claimActivities(deps: Dependencies): ClaimActivities {
  /** The claim's commit, or undefined if someone else got there first. */
  async function hold(
    { api, config }: Site,
    minion: Assignment,
    approved: string,
    seen: HeldClaim | undefined,
  ): Promise<string | undefined> {
    if (seen?.note && isClaimOf(seen.note, minion) && seen.note.realm === deps.realm) return seen.sha;
    const { id, startedAt, workflowId, branch } = minion;
    const until = aliveFor(config.daemon.recovery_threshold_mins * 60_000, Date.now());
    const note: ClaimNote = {
      gru: 1,
      id,
      startedAt,
      workflowId,
      branch,
      realm: deps.realm,
      lab: deps.lab,
      until,
      approved,
    };
    await writeAtomic(receiptOf(deps.paths, minion.repo, note), '');
    return takeClaim(api, minion.issue, minion.base, note, seen?.sha);
  }

  async function giveUp({ api }: Site, minion: Assignment, claim: string | undefined, reason: string): Promise<Claim> {
    if (claim) {
      // An earlier try, or an earlier Minion, may have got as far as the label.
      if (await readIssue(api, minion.issue))
        await changeLabels(api, minion.issue, { add: [], remove: ['inProgress'] });
      await releaseClaim(api, minion.issue, claim);
    }
    return { kind: 'lost', reason };
  }

  async function begin(site: Site, minion: Assignment, issue: Issue, pull: PullHandle | undefined): Promise<Claim> {
    const { api, config } = site;
    const inheritance = pull && inheritanceOf(pull, issue.labels, await readRemarks(api, { issue: minion.issue }, []));
    await ensureLabels(api);
    if (!inheritance) await changeLabels(api, minion.issue, moveToStage('inProgress'));
    await removeLabelNamed(api, minion.issue, issue.labels, config.daemon.label);
    await postOnce(api, minion.issue, claimComment(minion, deps.lab, Date.now()));
    return {
      kind: 'claimed',
      minion,
      earlyDraft: config.pr.early_draft,
      reviewRounds: config.review.rounds,
      inheritance,
    };
  }

  return {
    async claim(queued) {
      const { api, config } = await siteOf(deps, queued);
      // It may have waited long for its slot, so nothing that was read when it started is trusted.
      const [issue, repository, seen] = await Promise.all([
        readIssue(api, queued.issue),
        readRepository(api),
        readClaim(api, queued.issue),
      ]);
      const earlier = seen?.note;
      if (seen && (!earlier || (await stateOfClaim(deps, api, earlier, queued.workflowId)) === 'held')) return TAKEN;

      // With the claim comes what was done under it.
      const pulls = earlier ? await pullsOfBranch(api, earlier.branch) : [];
      const pull = pulls.find(({ state }) => state === 'open') ?? (queued.cause === 'stray' ? pulls[0] : undefined);
      const base = queued.options.base ?? repository.defaultBranch;
      const placed = { ...queued, base, branch: earlier?.branch ?? queued.branch, pr: pull?.number };
      const site = await siteOf(deps, placed);
      const obstacle = (now: Issue | undefined): string | undefined =>
        whyNotClaim({
          issue: now,
          cause: queued.cause,
          label: config.daemon.label,
          claimed: seen !== undefined,
          hasPull: pull !== undefined,
        });
      const early = obstacle(issue);
      if (early || !issue) return giveUp(site, placed, seen?.sha, early ?? 'The issue is gone');

      const approval = await approvalFor(site, queued, issue, earlier);
      if ('refusal' in approval) return { kind: 'lost', reason: approval.refusal };
      const { approved, title, sponsor } = approval;
      const claim = await hold(site, placed, approved, seen);
      if (!claim) return TAKEN;
      // Another Lab may have claimed the issue and let it go again between the reading and the claim.
      const late = queued.cause === 'label' && obstacle(await readIssue(api, queued.issue));
      if (late) return giveUp(site, placed, claim, late);

      return begin(site, { ...placed, title, approved, sponsor, claim }, issue, pull);
    },
  };
}

/** Which text the Minion is to work from, and who stands behind it. Its first look deals with any edit since. */
async function approvalFor(
  { api, config }: Site,
  queued: Assignment,
  issue: Issue,
  earlier: ClaimNote | undefined,
): Promise<{ refusal: string } | { approved: string; title: string; sponsor: string }> {
  const labelled = queued.cause && (await readApproval(api, queued.issue, config.daemon.label));
  // For a stray, or on a second try, the approval is the one in the claim.
  const claimed = earlier && (queued.cause === 'stray' || isClaimOf(earlier, queued)) ? earlier.approved : undefined;
  if (labelled?.refusal !== undefined && !claimed) return { refusal: labelled.refusal };

  const vouched = labelled?.refusal === undefined ? labelled : undefined;
  const current = vouched?.text ?? versionOf(issue);
  const approved = claimed ?? queued.approved ?? current.fingerprint;
  const approvedTitle = queued.approved ? queued.title : `Issue ${queued.issue}`;
  const author = issue.author && (await canWrite(api, issue.author)) ? issue.author : undefined;
  return {
    approved,
    title: approved === current.fingerprint ? current.title : approvedTitle,
    sponsor: vouched?.labeller ?? author ?? (await api.self()),
  };
}

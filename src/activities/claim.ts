import { claimComment } from '../domain/comments/lifecycle.ts';
import { moveToStage } from '../domain/labels.ts';
import type { Assignment } from '../domain/minion.ts';
import { postOnce } from '../github/comments.ts';
import { readIssue } from '../github/issues.ts';
import { changeLabels, ensureLabels } from '../github/labels.ts';
import { readRepository } from '../github/repository.ts';
import { canWrite } from '../github/trust.ts';
import { recordApproved } from './approved-text.ts';
import { type Dependencies, siteOf } from './site.ts';

export type Claim =
  { kind: 'claimed'; minion: Assignment; earlyDraft: boolean; reviewRounds: number } | { kind: 'lost'; reason: string };

export interface ClaimActivities {
  claim(minion: Assignment): Promise<Claim>;
}

export function claimActivities(deps: Dependencies): ClaimActivities {
  return {
    async claim(queued) {
      const site = await siteOf(deps, queued);
      const { api, config } = site;
      // It may have waited long for its slot, so nothing that was read when it started is trusted.
      const [issue, repository] = await Promise.all([readIssue(api, queued.issue), readRepository(api)]);
      if (!issue?.open) {
        // An earlier try may have got as far as the label.
        if (issue) await changeLabels(api, queued.issue, { add: [], remove: ['inProgress'] });
        return { kind: 'lost', reason: 'The issue was closed before work on it began' };
      }

      const minion = {
        ...queued,
        title: issue.title,
        base: queued.options.base ?? repository.defaultBranch,
        approved: await recordApproved(site, issue),
        sponsor: issue.author && (await canWrite(api, issue.author)) ? issue.author : await api.self(),
      };
      await ensureLabels(api);
      await changeLabels(api, minion.issue, moveToStage('inProgress'));
      await postOnce(api, minion.issue, claimComment(minion, deps.lab, Date.now()));
      return { kind: 'claimed', minion, earlyDraft: config.pr.early_draft, reviewRounds: config.review.rounds };
    },
  };
}

import { z } from 'zod';
import type { ReviewReport } from '../../../domain/agent/reports.ts';
import type { Assignment } from '../../../domain/minion/state.ts';
import { post, readSignature } from '../../../domain/posts/marker.ts';
import { layOutReview } from '../../../domain/posts/review.ts';
import { bodyOf } from '../../common/markdown.ts';
import { isRefusal } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

const created = z.object({ id: z.number() });
const reviews = z.array(
  z
    .object({ body: z.string().nullish(), user: z.object({ login: z.string() }).nullable() })
    .transform(({ body, user }) => ({ author: user?.login, key: readSignature(body ?? '')?.marker?.key })),
);

/** Whether any task that used Gru's account has reviewed this head. */
export async function isReviewed(api: RepoApi, pr: number, head: string): Promise<boolean> {
  const [self, all] = await Promise.all([
    api.self(),
    api.paginate('GET /repos/{owner}/{repo}/pulls/{pull_number}/reviews', { pull_number: pr }, reviews),
  ]);
  return all.some(({ author, key }) => author === self && key?.endsWith(`/review-${head}`));
}

export async function postReviewOnce(
  api: RepoApi,
  minion: Assignment,
  { pr, head, diff, report }: { pr: number; head: string; diff: string; report: ReviewReport },
): Promise<void> {
  if (await isReviewed(api, pr, head)) return;
  const signed = (key: string, text: string): string => bodyOf(api, { ...post(minion, key, text), allowedEffects: {} });
  async function send(against: string): Promise<void> {
    const laid = layOutReview(report, against);
    const comments = laid.comments.map(({ path, line, text }, index) => {
      return { path, line, side: 'RIGHT', body: signed(`review-${head}-${index + 1}`, text) };
    });
    const fields = { commit_id: head, event: 'COMMENT', body: signed(`review-${head}`, laid.body), comments } as const;
    await api.request(
      'POST /repos/{owner}/{repo}/pulls/{pull_number}/reviews',
      { pull_number: pr, ...fields },
      created,
    );
  }
  try {
    await send(diff);
  } catch (error) {
    if (!isRefusal(error, [422])) throw error;
    // GitHub's diff can differ from git's, as for a very large file.
    await send('');
  }
}

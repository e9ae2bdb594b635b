import { z } from 'zod';
import type { Rules } from '../domain/pull/snapshot.ts';
import { tolerate } from './errors.ts';
import type { RepoApi } from './index.ts';
import { encodeRef, readBranch, readRepository } from './repository.ts';

/** What GraphQL shows of classic branch protection, whose own REST route needs an administrator. */
export const classicRule = z.object({
  requiredApprovingReviewCount: z.number().nullable(),
  requiresConversationResolution: z.boolean(),
  requiresLinearHistory: z.boolean(),
});

export const CLASSIC_RULE =
  'refUpdateRule { requiredApprovingReviewCount requiresConversationResolution requiresLinearHistory }';

const rulesetRules = z.array(
  z.object({
    type: z.string(),
    parameters: z
      .object({
        required_status_checks: z.array(z.object({ context: z.string() })).optional(),
        required_approving_review_count: z.number().optional(),
        required_review_thread_resolution: z.boolean().optional(),
        allowed_merge_methods: z.array(z.string()).optional(),
      })
      .default({}),
  }),
);

/** Gru holds itself to these even where its token could bypass them. */
export async function readRules(
  api: RepoApi,
  base: string,
  classic: z.infer<typeof classicRule> | undefined,
  hasQueue: boolean,
): Promise<Rules> {
  const [repository, branch, rules = []] = await Promise.all([
    readRepository(api),
    readBranch(api, base),
    // Plans and servers without rulesets refuse the question.
    tolerate(
      [403, 404],
      api.list(`${api.root}/rules/branches/${encodeRef(base)}`, rulesetRules, { growsAtEnd: false }),
    ),
  ]);
  const has = (type: string): boolean => rules.some((rule) => rule.type === type);
  const parameters = rules.map((rule) => rule.parameters);
  const fromRulesets = parameters.flatMap((set) => set.required_status_checks ?? []).map(({ context }) => context);
  const linear = classic?.requiresLinearHistory || has('required_linear_history');
  return {
    requiredChecks: [...new Set([...(branch?.requiredChecks ?? []), ...fromRulesets])],
    approvals: Math.max(
      classic?.requiredApprovingReviewCount ?? 0,
      ...parameters.map((set) => set.required_approving_review_count ?? 0),
    ),
    resolvedThreads:
      classic?.requiresConversationResolution || parameters.some((set) => set.required_review_thread_resolution),
    queue: hasQueue || has('merge_queue'),
    methods: repository.methods
      .filter((method) => !linear || method !== 'merge')
      .filter((method) => parameters.every((set) => set.allowed_merge_methods?.includes(method) ?? true)),
  };
}

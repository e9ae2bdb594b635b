import { z } from 'zod';
import type { NameRule } from '../../../domain/conventions/branch-names.ts';
import type { Rules } from '../../../domain/pull/snapshot.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { readBranch } from './repository.ts';

/** Classic branch protection as GraphQL reports it. The REST route for it needs admin access. */
export const classicRule = z.object({
  requiredApprovingReviewCount: z.number().nullable(),
  requiresConversationResolution: z.boolean(),
  requiresLinearHistory: z.boolean(),
  requiresSignatures: z.boolean(),
});

export const CLASSIC_RULE =
  'refUpdateRule { requiredApprovingReviewCount requiresConversationResolution requiresLinearHistory requiresSignatures }';

const rulesetRules = z.array(
  z.object({
    type: z.string(),
    ruleset_id: z.number().optional(),
    parameters: z
      .object({
        required_status_checks: z.array(z.object({ context: z.string() })).optional(),
        required_approving_review_count: z.number().optional(),
        required_review_thread_resolution: z.boolean().optional(),
        allowed_merge_methods: z.array(z.string()).optional(),
        operator: z.enum(['starts_with', 'ends_with', 'contains', 'regex']).optional().catch(undefined),
        pattern: z.string().optional(),
        negate: z.boolean().optional(),
      })
      .default({}),
  }),
);

/** Reads the merge rules of a base branch. Gru follows them even if its token could bypass them. */
export async function readRules(
  api: RepoApi,
  base: string,
  classic: z.infer<typeof classicRule> | undefined,
  hasQueue: boolean,
  methods: Rules['methods'],
): Promise<Rules> {
  const [branch, rules] = await Promise.all([readBranch(api, base), rulesOf(api, base)]);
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
    methods: methods
      .filter((method) => !linear || method !== 'merge')
      // GitHub cannot sign the commits that it rebases.
      .filter((method) => method !== 'rebase' || !(classic?.requiresSignatures || has('required_signatures')))
      .filter((method) => parameters.every((set) => set.allowed_merge_methods?.includes(method) ?? true)),
  };
}

const ruleset = z.object({ current_user_can_bypass: z.string().optional() });
const rulesets = z.array(z.object({}));
const classicOfRef = z.object({
  repository: z.object({ ref: z.object({ refUpdateRule: classicRule.nullable() }).nullable() }),
});
const MINUTE = 60_000;

/** The rules for creating a branch with this name, except those that Gru's account may bypass. */
export async function readNameRules(api: RepoApi, branch: string): Promise<NameRule[]> {
  // Every branch has a new name, so reading its rules always costs quota. An unchanged list of rulesets does not.
  const listing = api.request('GET /repos/{owner}/{repo}/rulesets', { includes_parents: true, per_page: 1 }, rulesets);
  if ((await tolerate([403, 404], listing))?.length === 0) return [];
  const binding: NameRule[] = [];
  for (const { type, ruleset_id, parameters } of await rulesOf(api, branch)) {
    if (type !== 'creation' && type !== 'branch_name_pattern') continue;
    const set =
      ruleset_id === undefined
        ? undefined
        : await tolerate(
            [403, 404],
            api.request('GET /repos/{owner}/{repo}/rulesets/{ruleset_id}', { ruleset_id }, ruleset),
          );
    if (['always', 'exempt'].includes(set?.current_user_can_bypass ?? '')) continue;
    const { operator, pattern, negate = false } = parameters;
    if (type === 'creation') binding.push({ type });
    else if (operator && pattern !== undefined) binding.push({ type: 'pattern', operator, pattern, negate });
  }
  return binding;
}

export async function requiresSignatures(api: RepoApi, base: string): Promise<boolean> {
  const [branch, rules] = await Promise.all([readBranch(api, base), rulesOf(api, base)]);
  if (rules.some(({ type }) => type === 'required_signatures')) return true;
  if (!branch?.isProtected) return false;
  const query = `query($owner: String!, $name: String!, $ref: String!) {
    repository(owner: $owner, name: $name) { ref(qualifiedName: $ref) { ${CLASSIC_RULE} } }
  }`;
  const variables = { owner: api.repo.owner, name: api.repo.name, ref: `refs/heads/${base}` };
  const { repository } = await api.remember(`classic rule of ${base}`, MINUTE, () =>
    api.graphql(query, variables, classicOfRef),
  );
  return repository.ref?.refUpdateRule?.requiresSignatures ?? false;
}

async function rulesOf(api: RepoApi, branch: string): Promise<z.infer<typeof rulesetRules>> {
  const rules = api.paginate('GET /repos/{owner}/{repo}/rules/branches/{branch}', { branch }, rulesetRules, {
    growsAtEnd: false,
  });
  // GitHub refuses this request on plans and servers that have no rulesets.
  return (await tolerate([403, 404], rules)) ?? [];
}

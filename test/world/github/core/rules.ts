import type { MergeMethod, Protection, Repo, Rule, Ruleset, Token, User } from '../model.ts';
import { can } from './access.ts';
import { bypassOf } from './bypass.ts';
import { verdicts } from './checks.ts';
import { brokenPattern, messageViolations, signatureViolations } from './commit-rules.ts';
import { type Git, ZERO } from './git.ts';

export type RefUpdate = { ref: string; before: string; after: string };
export type Policy = ReturnType<typeof policyFor>;

export function rulesetsFor(repo: Repo, branch: string): Ruleset[] {
  const matches = (pattern: string) => {
    if (pattern.startsWith('~')) return pattern === '~ALL' || branch === repo.defaultBranch;
    const source = pattern.replace(/\*\*\/\*|\*\*|\*|[.+?^$()|\\]/g, (part) =>
      part === '*' ? '[^/]*' : part[0] === '*' ? '.*' : `\\${part}`,
    );
    return new RegExp(`^${source}$`).test(`refs/heads/${branch}`);
  };
  return repo.rulesets.filter(({ enforcement, target = 'branch', conditions }) => {
    const { include = [], exclude = [] } = conditions?.ref_name ?? {};
    return enforcement === 'active' && target === 'branch' && include.some(matches) && !exclude.some(matches);
  });
}

export const requiredContexts = ({ required_status_checks: checks }: Protection) => [
  ...new Set([...(checks?.contexts ?? []), ...(checks?.checks ?? []).map((check) => check.context)]),
];

/** Classic protection and rulesets as one; given a user, without what they may bypass in that way. */
export function policyFor(repo: Repo, branch: string, user?: User, way: 'push' | 'merge' = 'merge') {
  const admin = user !== undefined && can(repo, user, 'admin');
  const binding = way === 'push' ? ['never', 'pull_requests_only'] : ['never'];
  const rulesets = rulesetsFor(repo, branch).filter(
    (ruleset) => !user || binding.includes(bypassOf(repo, ruleset, user)),
  );
  const classic = repo.protections.get(branch);
  const rules = [...rulesets.flatMap((ruleset) => ruleset.rules ?? []), ...(classic ? asRules(classic, admin) : [])];
  const has = (type: string) => rules.some((rule) => rule.type === type);
  const settings = rules.map((rule) => rule.parameters ?? {});
  const linear = has('required_linear_history');
  return {
    fromRuleset: rulesets.length > 0,
    rules,
    has,
    linear,
    checks: [...new Set(settings.flatMap((each) => each.required_status_checks ?? []).map((check) => check.context))],
    strict: settings.some((each) => each.strict_required_status_checks_policy),
    approvals: Math.max(0, ...settings.map((each) => each.required_approving_review_count ?? 0)),
    codeOwners: settings.some((each) => each.require_code_owner_review),
    dismissStale: settings.some((each) => each.dismiss_stale_reviews_on_push),
    resolution: settings.some((each) => each.required_review_thread_resolution),
    methods: repo.settings.mergeMethods.filter(
      (method) =>
        !(linear && method === 'merge') &&
        settings.every((each) => each.allowed_merge_methods?.includes(method) ?? true),
    ),
    queueMethod: has('merge_queue')
      ? ((settings.find((each) => each.merge_method)?.merge_method ?? 'merge').toLowerCase() as MergeMethod)
      : undefined,
  };
}

export function unmetChecks(repo: Repo, policy: Policy, sha: string): string | undefined {
  const results = verdicts(repo, sha);
  const unmet = policy.checks.filter((name) => results.get(name) !== 'passed');
  if (unmet[0] === undefined) return undefined;
  const result = results.get(unmet[0]);
  const word = result === 'failed' ? 'failing' : result === 'pending' ? 'in progress' : 'expected';
  return unmet.length === 1
    ? `Required status check "${unmet[0]}" is ${word}.`
    : `${unmet.length} of ${policy.checks.length} required status checks are ${word}.`;
}

/** Why this token may not move this ref, in the lines that git would show. `git` can see the pushed objects. */
export async function pushRefusal(
  repo: Repo,
  git: Git,
  token: Token,
  update: RefUpdate,
): Promise<string[] | undefined> {
  if (!update.ref.startsWith('refs/heads/')) return undefined;
  const policy = policyFor(repo, update.ref.slice(11), token.user, 'push');
  const reason = (await brokenRule(repo, git, policy, update)) ?? (await brokenContentRule(git, policy, update));
  if (reason && policy.fromRuleset)
    return [`error: GH013: Repository rule violations found for ${update.ref}.`, `- ${reason}`];
  if (reason) return [`error: GH006: Protected branch update failed for ${update.ref}.`, `error: ${reason}`];
  if (update.after === ZERO || mayChangeWorkflows(token)) return undefined;
  const path = await newWorkflowFile(repo, git, update.after);
  const [who, lack] = token.app
    ? ['a GitHub App', '`workflows` permission']
    : ['a Personal Access Token', '`workflow` scope'];
  return path ? [`refusing to allow ${who} to create or update workflow \`${path}\` without ${lack}`] : undefined;
}

async function brokenRule(
  repo: Repo,
  git: Git,
  policy: Policy,
  { before, after }: RefUpdate,
): Promise<string | undefined> {
  if (after === ZERO) return policy.has('deletion') ? 'Cannot delete this branch' : undefined;
  if (before === ZERO)
    return policy.has('creation') ? 'Cannot create ref due to creations being restricted.' : undefined;
  if (policy.has('update')) return 'Cannot update this protected ref.';
  if (policy.has('non_fast_forward') && !(await git.contains(after, before))) return 'Cannot force-push to this branch';
  if (policy.queueMethod) return 'Changes must be made through the merge queue';
  if (policy.has('pull_request')) return 'Changes must be made through a pull request.';
  if (policy.linear && (await git.log(`${before}..${after}`)).some((commit) => commit.parents.length > 1))
    return 'This branch must not contain merge commits.';
  return unmetChecks(repo, policy, after);
}

async function brokenContentRule(git: Git, policy: Policy, { ref, before, after }: RefUpdate) {
  if (after === ZERO) return undefined;
  const name = brokenPattern(policy.rules, 'branch_name_pattern', ref.slice(11));
  if (name) return `Branch name ${name}`;
  if (!policy.has('required_signatures') && !policy.has('commit_message_pattern')) return undefined;
  // A new branch answers only for its own commits; an update also for those that other branches have.
  const commits = await (before === ZERO ? git.unbranched(after) : git.log(`${before}..${after}`));
  return signatureViolations(policy.rules, commits) ?? messageViolations(policy.rules, commits);
}

export const mayChangeWorkflows = (token: Token) =>
  token.app ? token.app.workflows : (token.scopes?.includes('workflow') ?? true);

/** A workflow file of the commit that no branch has. */
export async function newWorkflowFile(repo: Repo, git: Git, sha: string): Promise<string | undefined> {
  let files = (await git.tree(sha)).filter(
    (entry) => entry.type === 'blob' && entry.path.startsWith('.github/workflows/'),
  );
  for (const [ref, tip] of repo.refs) {
    if (files.length === 0 || !ref.startsWith('refs/heads/')) continue;
    const known = await repo.git.tree(tip);
    files = files.filter((file) => !known.some((entry) => entry.path === file.path && entry.sha === file.sha));
  }
  return files[0]?.path;
}

function asRules(classic: Protection, admin: boolean): Rule[] {
  const always = [
    !classic.allow_force_pushes && { type: 'non_fast_forward' },
    !classic.allow_deletions && { type: 'deletion' },
  ];
  const reviews = classic.required_pull_request_reviews;
  const bypassable = [
    classic.required_signatures && { type: 'required_signatures' },
    classic.required_linear_history && { type: 'required_linear_history' },
    classic.required_conversation_resolution && {
      type: 'resolution',
      parameters: { required_review_thread_resolution: true },
    },
    reviews && {
      type: 'pull_request',
      parameters: {
        required_approving_review_count: reviews.required_approving_review_count ?? 1,
        dismiss_stale_reviews_on_push: reviews.dismiss_stale_reviews,
        require_code_owner_review: reviews.require_code_owner_reviews,
      },
    },
    classic.required_status_checks && {
      type: 'required_status_checks',
      parameters: {
        strict_required_status_checks_policy: classic.required_status_checks.strict,
        required_status_checks: requiredContexts(classic).map((context) => ({ context })),
      },
    },
  ];
  return [...always, ...(admin && !classic.enforce_admins ? [] : bypassable)].filter(Boolean) as Rule[];
}

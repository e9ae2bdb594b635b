import { can, need } from '../core/access.ts';
import { bypassOf } from '../core/bypass.ts';
import { found, Refusal } from '../core/errors.ts';
import { tipOf } from '../core/repos.ts';
import { requiredContexts, rulesetsFor } from '../core/rules.ts';
import { created, noContent } from '../http/reply.ts';
import type { Protection, Ruleset } from '../model.ts';
import { fullName } from '../world.ts';
import { type Call, page, passes, type Routes } from './call.ts';
import { apiUrl, commitJson, webUrl } from './render-repos.ts';

export const ruleRoutes: Routes = {
  'GET ~/branches': (c) => {
    const names = [...c.repo.refs.keys()].filter((ref) => ref.startsWith('refs/heads/')).map((ref) => ref.slice(11));
    return page(c, names.filter((name) => passes(c, 'protected', isProtected(c, name))).sort(), (name) => {
      const sha = tipOf(c.repo, name);
      return { name, commit: { sha, url: `${apiUrl(c.w, c.repo)}/commits/${sha}` }, protected: isProtected(c, name) };
    });
  },
  'GET ~/branches/{branch}': async (c) => {
    const name = branchOf(c);
    const classic = c.repo.protections.get(name);
    const enforcement_level = classic?.required_status_checks
      ? classic.enforce_admins
        ? 'everyone'
        : 'non_admins'
      : 'off';
    return {
      name,
      commit: commitJson(c.w, c.repo, await c.repo.git.commit(tipOf(c.repo, name) as string)),
      _links: { self: branchUrl(c), html: `${webUrl(c.w, c.repo)}/tree/${encodeURI(name)}` },
      protected: isProtected(c, name),
      protection: {
        enabled: classic !== undefined,
        required_status_checks: { enforcement_level, ...checksJson(classic ?? {}) },
      },
      protection_url: `${branchUrl(c)}/protection`,
    };
  },
  'GET ~/branches/{branch}/protection': (c) => protectionJson(c, protectionOf(c)),
  'PUT ~/branches/{branch}/protection': (c) => {
    // Signatures have a route of their own, and this one leaves them as they are.
    const { required_signatures } = admin(c).repo.protections.get(branchOf(c)) ?? {};
    c.repo.protections.set(branchOf(c), { ...c.body, required_signatures });
    return protectionJson(c, protectionOf(c));
  },
  'DELETE ~/branches/{branch}/protection': (c) =>
    found(admin(c).repo.protections.delete(branchOf(c)), 'Branch not protected') && noContent(),
  'GET ~/branches/{branch}/protection/required_signatures': (c) => signaturesJson(c, protectionOf(c)),
  'POST ~/branches/{branch}/protection/required_signatures': (c) =>
    signaturesJson(c, Object.assign(protectionOf(c), { required_signatures: true })),
  'DELETE ~/branches/{branch}/protection/required_signatures': (c) => {
    protectionOf(c).required_signatures = false;
    return noContent();
  },

  'GET ~/rules/branches/{branch}': (c) => {
    const source = { ruleset_source_type: 'Repository', ruleset_source: fullName(c.repo) };
    const rules = rulesetsFor(paid(c).repo, c.params.branch ?? '').flatMap(({ id, rules = [] }) =>
      rules.map((rule) => ({ ...rule, ...source, ruleset_id: id })),
    );
    return page(c, rules, (rule) => rule);
  },
  'GET ~/rulesets': (c) =>
    page(c, paid(c).repo.rulesets, ({ id, name, target, enforcement }) => ({
      id,
      name,
      target,
      enforcement,
      ...sourceJson(c),
    })),
  'POST ~/rulesets': (c) => {
    const ruleset = { target: 'branch', ...c.body, id: c.w.nextId() };
    admin(c).repo.rulesets.push(ruleset);
    return created(rulesetJson(c, ruleset));
  },
  'GET ~/rulesets/{ruleset_id}': (c) => rulesetJson(c, rulesetOf(c)),
  'PUT ~/rulesets/{ruleset_id}': (c) => rulesetJson(c, Object.assign(rulesetOf(admin(c)), c.body)),
  'DELETE ~/rulesets/{ruleset_id}': (c) => {
    c.repo.rulesets.splice(c.repo.rulesets.indexOf(rulesetOf(admin(c))), 1);
    return noContent();
  },
};

const branchOf = (c: Call) => found(tipOf(c.repo, c.params.branch ?? '') && c.params.branch, 'Branch not found');
const branchUrl = (c: Call) => `${apiUrl(c.w, c.repo)}/branches/${encodeURI(branchOf(c))}`;
const isProtected = (c: Call, name: string) => c.repo.protections.has(name) || rulesetsFor(c.repo, name).length > 0;
const rulesetOf = (c: Call) => found(c.repo.rulesets.find((ruleset) => ruleset.id === Number(c.params.ruleset_id)));
const protectionOf = (c: Call) => found(admin(c).repo.protections.get(branchOf(c)), 'Branch not protected');
const sourceJson = (c: Call) => ({ source_type: 'Repository', source: fullName(c.repo) });
const rulesetJson = (c: Call, ruleset: Ruleset) => ({
  ...ruleset,
  ...sourceJson(c),
  // Only those who may edit a ruleset see who bypasses it.
  bypass_actors: can(c.repo, c.user, 'admin') ? (ruleset.bypass_actors ?? []) : undefined,
  current_user_can_bypass: bypassOf(c.repo, ruleset, c.user),
});
const signaturesJson = (c: Call, classic: Protection) => ({
  url: `${branchUrl(c)}/protection/required_signatures`,
  enabled: !!classic.required_signatures,
});
const checksJson = (classic: Protection) => ({
  contexts: requiredContexts(classic),
  checks: requiredContexts(classic).map((context) => ({ context, app_id: null })),
});

function paid(c: Call): Call {
  if (!c.repo.settings.paidPlan)
    throw new Refusal(403, 'Upgrade to GitHub Pro or make this repository public to enable this feature.');
  return c;
}

function admin(c: Call): Call {
  need(paid(c).repo, c.user, 'admin', 404);
  return c;
}

function protectionJson(c: Call, classic: Protection) {
  const url = `${branchUrl(c)}/protection`;
  const { required_status_checks: checks, required_pull_request_reviews: reviews } = classic;
  const flags = [
    'required_linear_history',
    'required_conversation_resolution',
    'allow_force_pushes',
    'allow_deletions',
  ] as const;
  return {
    url,
    enforce_admins: { url: `${url}/enforce_admins`, enabled: !!classic.enforce_admins },
    required_signatures: signaturesJson(c, classic),
    ...Object.fromEntries(flags.map((flag) => [flag, { enabled: !!classic[flag] }])),
    ...(checks && {
      required_status_checks: {
        url: `${url}/required_status_checks`,
        contexts_url: `${url}/required_status_checks/contexts`,
        strict: checks.strict,
        ...checksJson(classic),
      },
    }),
    ...(reviews && {
      required_pull_request_reviews: {
        url: `${url}/required_pull_request_reviews`,
        dismiss_stale_reviews: !!reviews.dismiss_stale_reviews,
        require_code_owner_reviews: !!reviews.require_code_owner_reviews,
        required_approving_review_count: reviews.required_approving_review_count ?? 1,
      },
    }),
  };
}

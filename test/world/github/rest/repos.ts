import { can, need, roleOf } from '../core/access.ts';
import { found, invalid, Refusal } from '../core/errors.ts';
import { createLabel, findLabel } from '../core/issues.ts';
import { forkRepo, nameRepo, tipOf } from '../core/repos.ts';
import { created, noContent, Reply } from '../http/reply.ts';
import type { Permission } from '../model.ts';
import { type Call, page, type Routes } from './call.ts';
import { labelJson } from './render-issues.ts';
import { fullRepoJson, permissionsJson, userJson } from './render-repos.ts';

const LEGACY: Record<string, Permission> = { maintain: 'write', triage: 'read' };
const ROLES: Record<string, Permission> = { pull: 'read', push: 'write' };

export const repoRoutes: Routes = {
  'GET ~': (c) => fullRepoJson(c, c.repo),
  'PATCH ~': async (c) => {
    const { repo, body } = c;
    const { settings } = repo;
    need(repo, c.user, 'admin', 404);
    if (body.default_branch) {
      if (!tipOf(repo, body.default_branch)) throw invalid('Repository', 'default_branch', 'invalid');
      await repo.git.run(['symbolic-ref', 'HEAD', `refs/heads/${body.default_branch}`]);
      repo.defaultBranch = body.default_branch;
    }
    if (body.name) nameRepo(c.w, repo, body.name);
    const allowed = {
      merge: body.allow_merge_commit,
      squash: body.allow_squash_merge,
      rebase: body.allow_rebase_merge,
    };
    settings.mergeMethods = (['merge', 'squash', 'rebase'] as const).filter(
      (method) => allowed[method] ?? settings.mergeMethods.includes(method),
    );
    settings.deleteBranchOnMerge = body.delete_branch_on_merge ?? settings.deleteBranchOnMerge;
    settings.private = body.private ?? settings.private;
    settings.archived = body.archived ?? settings.archived;
    settings.hasIssues = body.has_issues ?? settings.hasIssues;
    settings.squashMergeCommitTitle = body.squash_merge_commit_title ?? settings.squashMergeCommitTitle;
    settings.squashMergeCommitMessage = body.squash_merge_commit_message ?? settings.squashMergeCommitMessage;
    settings.webCommitSignoffRequired = body.web_commit_signoff_required ?? settings.webCommitSignoffRequired;
    return fullRepoJson(c, repo);
  },
  'DELETE ~': (c) => {
    need(c.repo, c.user, 'admin');
    for (const run of c.repo.runs) run.kill?.();
    for (const [name, repo] of c.w.repos) if (repo === c.repo) c.w.repos.delete(name);
    return noContent();
  },
  'POST ~/forks': async (c) => new Reply(202, fullRepoJson(c, await forkRepo(c.w, c.repo, c.user))),
  'GET ~/collaborators/{username}/permission': (c) => {
    if (!can(c.repo, c.user, 'write')) throw new Refusal(403, 'Must have push access to view collaborator permission.');
    const user = account(c);
    // An App's access is its installation's; its bot account is no collaborator.
    const role = c.w.apps.some((app) => app.user === user) ? 'none' : roleOf(c.repo, user);
    return {
      permission: LEGACY[role] ?? role,
      role_name: role,
      user: { ...userJson(c.w, user), permissions: permissionsJson(c.repo, user), role_name: role },
    };
  },
  'PUT ~/collaborators/{username}': (c) => setRole(c, ROLES[c.body.permission ?? 'push'] ?? c.body.permission),
  'DELETE ~/collaborators/{username}': (c) => setRole(c, 'none'),

  'GET ~/labels': (c) =>
    page(
      c,
      c.repo.labels.toSorted((a, b) => a.name.localeCompare(b.name)),
      (each) => labelJson(c.w, c.repo, each),
    ),
  'GET ~/labels/{name}': (c) => labelJson(c.w, c.repo, label(c)),
  'POST ~/labels': (c) => {
    need(c.repo, c.user, 'write', 404);
    return created(labelJson(c.w, c.repo, createLabel(c.w, c.repo, c.body.name, c.body.color, c.body.description)));
  },
  'PATCH ~/labels/{name}': (c) => {
    need(c.repo, c.user, 'write', 404);
    const old = label(c);
    const { new_name: name = old.name, color = old.color, description = old.description } = c.body;
    // Creating it among the other labels makes the same checks.
    const { id: _id, ...checked } = createLabel(
      c.w,
      { ...c.repo, labels: c.repo.labels.filter((each) => each !== old) },
      name,
      color,
      description,
    );
    return labelJson(c.w, c.repo, Object.assign(old, checked));
  },
  'DELETE ~/labels/{name}': (c) => {
    need(c.repo, c.user, 'write', 404);
    const old = label(c);
    for (const holder of [c.repo, ...c.repo.issues]) holder.labels = holder.labels.filter((each) => each !== old);
    return noContent();
  },
};

const label = (c: Call) => found(findLabel(c.w, c.repo, c.params.name ?? ''));
const account = (c: Call) =>
  found(c.w.users.get(c.params.username?.toLowerCase() ?? ''), `${c.params.username} is not a user`);

function setRole(c: Call, role: Permission): Reply {
  need(c.repo, c.user, 'admin');
  c.repo.collaborators.set(account(c), role);
  return noContent();
}

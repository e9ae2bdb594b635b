import { addCheck, addStatus, checkChanged, suiteOfApp } from './core/checks.ts';
import { approve, cancel, triggerCi, WORKFLOW } from './core/ci.ts';
import { tipOf } from './core/repos.ts';
import { addWorkflow, triggerWorkflows, type WorkflowOptions } from './core/workflows.ts';
import type { Repo } from './model.ts';
import { allRepos, ensureUser, type World } from './world.ts';

/** Without a conclusion, the check is in progress. */
export type CheckReport = { app: string; name: string; conclusion?: string; title?: string; summary?: string };
export type StatusReport = { app: string; context: string; state: string; description?: string; url?: string };

export function ciControls(w: World, repoOf: (name: string) => Repo) {
  const runsOf = (name?: string) =>
    (name ? [repoOf(name)] : allRepos(w)).flatMap((repo) => repo.runs.map((run) => ({ repo, run })));
  const botOf = (app: string) => ensureUser(w, `${app}[bot]`, 'Bot');
  return {
    addWorkflow: (name: string, options: WorkflowOptions) => addWorkflow(w, repoOf(name), options),
    /** Copilot reviews each new head of a pull request in a run of GitHub's own. `script` decides how it ends. */
    addCopilotReview(name: string, script = 'true') {
      addWorkflow(w, repoOf(name), {
        name: 'Copilot code review',
        path: 'dynamic/copilot-pull-request-reviewer/copilot-pull-request-reviewer',
        on: ['pull_request'],
        jobs: [
          { name: 'Agent', run: script },
          { name: 'Cleanup artifacts', run: 'true' },
        ],
      });
    },
    /** A check run from the App with that slug. */
    reportCheck(name: string, sha: string, { app, name: checkName, conclusion, ...output }: CheckReport) {
      const check = addCheck(w, suiteOfApp(w, repoOf(name), sha, app), checkName);
      const progress = conclusion
        ? { status: 'completed', conclusion, completedAt: Date.now() }
        : { status: 'in_progress' };
      checkChanged(w, repoOf(name), botOf(app), Object.assign(check, progress, { output }));
    },
    /** A commit status from that App's bot account. */
    reportStatus(name: string, sha: string, { app, context, state, description, url }: StatusReport) {
      const text = { context, state, description: description ?? null, targetUrl: url ?? null };
      addStatus(w, repoOf(name), sha, { id: w.nextBigId(), ...text, user: botOf(app), createdAt: Date.now() });
    },
    /** New runs stay queued until `release`. */
    hold() {
      w.ci.held = true;
    },
    release() {
      w.ci.held = false;
      for (const start of w.ci.waiting.splice(0)) start();
    },
    skipDrafts(on = true) {
      w.ci.skipDrafts = on;
    },
    requireApproval(on = true) {
      w.ci.needsApproval = on;
    },
    approve(name?: string) {
      for (const { repo, run } of runsOf(name)) if (run.conclusion === 'action_required') approve(w, repo, run);
    },
    /** Starts a run on the default branch's head, as a schedule or an issue's event does. */
    trigger(name: string, event: string) {
      const repo = repoOf(name);
      const branch = repo.defaultBranch;
      const trigger = { sha: tipOf(repo, branch) as string, branch, event, actor: repo.owner };
      triggerCi(w, repo, trigger);
      triggerWorkflows(w, repo, trigger);
    },
    /** Cancels every run that has not ended, or the one with this id. */
    cancel(name?: string, id?: number) {
      for (const { repo, run } of runsOf(name))
        if (run.status !== 'completed' && (id ?? run.id) === run.id) cancel(w, repo, run);
    },
    /** The runs of one workflow, by default those of `ci.sh`: oldest first, without the superseded ones. */
    runs: (name?: string, workflow = WORKFLOW.name) =>
      runsOf(name)
        .filter(({ run }) => run.workflow.name === workflow && (!run.superseded || run.attempt > 1))
        .map(({ run: { id, suite, event, attempt, status, conclusion } }) => ({
          id,
          sha: suite.sha,
          branch: suite.branch,
          event,
          attempt,
          status,
          conclusion,
        })),
  };
}

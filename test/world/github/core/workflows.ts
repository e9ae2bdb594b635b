import type { Pull, Repo, Workflow } from '../model.ts';
import type { Happening, World } from '../world.ts';
import { isBuiltIn, matches, startRun, type Trigger } from './ci.ts';
import { ZERO } from './git.ts';
import { isPull } from './issues.ts';
import { baseTip } from './pulls.ts';

export type WorkflowOptions = Omit<Workflow, 'id' | 'path'> & { path?: string };

export function addWorkflow(w: World, repo: Repo, options: WorkflowOptions): void {
  const path = `.github/workflows/${options.name.toLowerCase().replace(/\W+/g, '-')}.yml`;
  repo.workflows = [...(repo.workflows ?? []), { id: w.nextId(), path, ...options }];
}

/** Starts the added workflows on pushes, and on what happens to pull requests. */
export function driveWorkflows(w: World): void {
  w.listeners.push((happening) => {
    const { repo, issue, push, event, sender: actor } = happening;
    if (!repo.workflows) return;
    if (push && push.after !== ZERO) {
      const branch = push.ref.slice('refs/heads/'.length);
      const cause = branch.startsWith('gh-readonly-queue/') ? 'merge_group' : 'push';
      triggerWorkflows(w, repo, { sha: push.after, branch, event: cause, actor });
    } else if (issue && isPull(issue) && event.startsWith('pull_request')) triggerForPull(w, issue, happening);
  });
}

export function triggerWorkflows(w: World, repo: Repo, trigger: Trigger): void {
  for (const workflow of (repo.workflows ?? []).filter(({ on }) => matches(on, trigger))) {
    const event = isBuiltIn(workflow) ? 'dynamic' : trigger.event;
    w.later(w.switches.checksDelayMs, () => startRun(w, repo, workflow, { ...trigger, event }));
  }
}

function triggerForPull(w: World, issue: Pull, { event, action, sender: actor }: Happening): void {
  const { repo, pull } = issue;
  const labels = issue.labels.map(({ name }) => name);
  const trigger = { sha: pull.headSha, branch: pull.headRef, event, action, actor, labels };
  if (event === 'pull_request') triggerWorkflows(w, repo, { ...trigger, event: 'pull_request_target' });
  w.background(async () => {
    if (await repo.git.mergeTree(baseTip(issue), trigger.sha)) triggerWorkflows(w, repo, trigger);
  });
}

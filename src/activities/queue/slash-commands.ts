import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { repoKey } from '../../domain/core/repo.ts';
import { labelsOf, moveToStage } from '../../domain/issue/labels.ts';
import { type CommandResponse, respondTo } from '../../domain/issue/slash-commands.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import { labPost } from '../../domain/posts/marker.ts';
import { tolerate } from '../../forge/github/http/errors.ts';
import type { RepoApi } from '../../forge/github/index.ts';
import { postOnce } from '../../forge/github/issues/comments.ts';
import { strangerSince } from '../../forge/github/issues/edit-history.ts';
import { readIssue } from '../../forge/github/issues/issues.ts';
import { changeLabels, ensureLabels, relabel } from '../../forge/github/issues/labels.ts';
import { type Command, type CommentCursor, react, readCommands } from '../../forge/github/issues/slash-commands.ts';
import { isForeignFork, isMinionsOwn } from '../../forge/github/pulls/adoption.ts';
import { type PullFacts, readPullFacts } from '../../forge/github/pulls/pull-facts.ts';
import { claimSha } from '../../forge/github/repo/claims.ts';
import { readRepository } from '../../forge/github/repo/repository.ts';
import type { Dependencies } from '../context/step-context.ts';
import { textOfPull } from '../issue/approved-text.ts';
import { startTask } from './start-workflows.ts';

/** Carries out the commands in a repository's new comments. Each is safe to carry out again before its reaction. */
export async function runSlashCommands(
  deps: Dependencies,
  api: RepoApi,
  config: Config,
  duty: { heard: CommentCursor; pickup: boolean },
): Promise<{ heard: CommentCursor; found: number }> {
  const { commands, heard } = await readCommands(api, duty.heard, config.trust.bots);
  for (const command of commands) {
    try {
      if (await obey(deps, api, command, duty.pickup)) await react(api, command, 'obeyed');
    } catch (error) {
      if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
      const reply = labPost(`command-${command.comment}`, `@${command.by}: ${error.message}`);
      await tolerate(
        [403, 404, 410, 422],
        postOnce(api, command.number, { ...reply, licence: { mention: command.by } }),
      );
      await react(api, command, 'refused');
    }
  }
  return { heard, found: commands.length };
}

/** False if it is not for this Lab to answer. */
async function obey(deps: Dependencies, api: RepoApi, command: Command, pickup: boolean): Promise<boolean> {
  const { number, verb } = command;
  const [minion, issue] = await Promise.all([deps.workflows.minionOn(api.repo, number), readIssue(api, number)]);
  if (!issue) return false;
  const pull = issue.isPull && !minion ? await readPullFacts(api, number) : undefined;
  const isElsewhere =
    !minion && (Boolean(await claimSha(api, number)) || Boolean(pull && (await isMinionsOwn(api, pull))));
  const gateOnly = minion?.gateOnly && !labelsOf(issue.labels, api.labels).includes('adopt');
  const scene = { minion: minion && { ...minion, gateOnly }, isElsewhere, pickup };
  const response = respondTo(verb, { ...scene, isPull: issue.isPull, isOpen: issue.open });
  await carryOut(deps, api, command, response, minion);
  return response.do !== 'ignore';
}

async function carryOut(
  deps: Dependencies,
  api: RepoApi,
  command: Command,
  response: CommandResponse,
  minion: Summary | undefined,
): Promise<void> {
  switch (response.do) {
    case 'refuse':
      throw new GruError('refused', response.why);
    case 'signal':
      return minion && deps.workflows.signal(minion, response.name);
    case 'label':
      return queue(api, command, response.label);
    case 'task':
      return startPullTask(deps, api, minion?.pr ?? command.number, command.at, response.kind);
  }
}

/** Gru's label stands for the writer's word, so it goes on only if they can have seen all that there is. */
async function queue(api: RepoApi, { number, at }: Command, label: 'todo' | 'plan' | 'adopt'): Promise<void> {
  if (label === 'adopt') {
    await requireSeen(api, await readPullFacts(api, number), at);
  } else {
    const editor = await strangerSince(api, number, at);
    if (editor)
      throw new GruError('refused', `${editor} has edited this since your comment. Read it, and say it again.`);
  }
  await ensureLabels(api, [label]);
  await changeLabels(api, number, moveToStage(undefined));
  await relabel(api, number, label);
}

async function requireSeen(api: RepoApi, pull: PullFacts | undefined, at: number): Promise<void> {
  if (pull && pull.forkPushedAt >= at && (await isForeignFork(api, pull, [])))
    throw new GruError(
      'refused',
      'Its fork has been pushed to since your comment. Read what is new, and say it again.',
    );
}

async function startPullTask(
  deps: Dependencies,
  api: RepoApi,
  pr: number,
  at: number,
  kind: 'review' | 'rebase',
): Promise<void> {
  const [{ repo, id: repoId, defaultBranch }, facts] = await Promise.all([readRepository(api), readPullFacts(api, pr)]);
  if (!facts?.open) throw new GruError('refused', `#${pr} is closed.`);
  const { branch, isFork, base } = facts;
  if (kind === 'rebase' && (isFork || branch === defaultBranch))
    throw new GruError('refused', `Gru does not rewrite ${isFork ? 'a branch in a fork' : branch}.`);
  await requireSeen(api, facts, at);
  const subject = await textOfPull(api, pr, facts);
  const common = { subject, pull: { number: pr, branch, isFork } };
  await startTask(deps, {
    ...{ repo, repoId, pr, base, title: subject.title },
    workflowId: taskWorkflowId(kind, `${repoKey(repo)}#${pr}`),
    errand: kind === 'review' ? { kind, ...common } : { kind, push: true, ...common },
  });
}

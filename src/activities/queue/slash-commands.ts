import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { repoKey } from '../../domain/core/repo.ts';
import { labelsOf, moveToStage } from '../../domain/issue/labels.ts';
import { type CommandResponse, respondTo } from '../../domain/issue/slash-commands.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import { labPost } from '../../domain/posts/marker.ts';
import { includedBy } from '../../domain/pull/comments/included.ts';
import { commandIn } from '../../domain/pull/conversation.ts';
import { isForeignFork, isMinionsOwn } from '../../forge/common/adoption.ts';
import { relabel } from '../../forge/common/labels.ts';
import { conversationOn, numberOf, readItem } from '../../forge/common/subject.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { PullFacts } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { Command, CommentCursor } from '../../tracker/types.ts';
import { textOfPull } from '../issue/approved-text.ts';
import { type StartDependencies, startTask } from './start-task-or-adoption.ts';

/** Runs the slash commands in a repository's new comments. Each is safe to repeat until it has been acknowledged. */
export async function runSlashCommands(
  deps: StartDependencies,
  forge: Forge,
  config: Config,
  { from, pickup }: { from: CommentCursor; pickup: boolean },
): Promise<{ cursor: CommentCursor; found: number }> {
  const { commands, cursor } = await forge.tracker.commands(from, config.trust.bots);
  for (const command of commands) {
    try {
      if (await runCommand(deps, forge, command, pickup)) await forge.tracker.acknowledge(command, 'accepted');
    } catch (error) {
      if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
      const reply = labPost(`command-${command.id}`, `@${command.by}: ${error.message}`);
      await ignoreRefusal(
        ['forbidden', 'missing', 'invalid'],
        conversationOn(forge, command.on).postOnce({ ...reply, allowedEffects: { mention: command.by } }),
      );
      await forge.tracker.acknowledge(command, 'refused');
    }
  }
  return { cursor, found: commands.length };
}

/** Returns false if this Lab should ignore the command. */
async function runCommand(deps: StartDependencies, forge: Forge, command: Command, pickup: boolean): Promise<boolean> {
  const { on, verb } = command;
  const number = numberOf(on);
  const [minion, issue] = await Promise.all([deps.workflows.minionOn(forge.repo, number), readItem(forge, on)]);
  if (!issue) return false;
  const pull = issue.isPull && !minion ? await forge.pulls.facts(number) : undefined;
  const isElsewhere =
    !minion && (Boolean(await forge.claims.sha(on)) || Boolean(pull && (await isMinionsOwn(forge, pull))));
  const gateOnly = minion?.gateOnly && !labelsOf(issue.labels, forge.labels).includes('adopt');
  const context = { minion: minion && { ...minion, gateOnly }, isElsewhere, pickup };
  const response = respondTo(verb, { ...context, isPull: issue.isPull, isOpen: issue.open });
  if (verb === 'include' && response.do === 'acknowledge') await requireIncluded(forge, command);
  await applyResponse(deps, forge, command, response, minion);
  return response.do !== 'ignore';
}

/** Refuses a `/gru include` that passes nothing on, or the writer would believe that the agent has the text. */
async function requireIncluded(forge: Forge, { on, by, at }: Command): Promise<void> {
  const comments = await forge.state.comments(on.kind === 'issue' ? { issue: on.key } : { pr: numberOf(on) }, []);
  const command = comments.findLast(
    (comment) => comment.author === by && comment.createdAt === at && commandIn(comment)?.verb === 'include',
  );
  if (command && includedBy(command, comments).length === 0)
    throw new GruError(
      'refused',
      'Nothing was passed on. Say `/gru include` with the link to the comment that you mean. A comment that is edited afterwards has to be included again.',
    );
}

async function applyResponse(
  deps: StartDependencies,
  forge: Forge,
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
      return queueWithLabel(forge, command, response.label);
    case 'task':
      return startPullTask(deps, forge, minion?.pr ?? numberOf(command.on), command.at, response.kind);
  }
}

/** Gru adds the label on the commenter's behalf, so it refuses if an untrusted person changed the content since. */
async function queueWithLabel(forge: Forge, { on, at }: Command, label: 'todo' | 'plan' | 'adopt'): Promise<void> {
  if (label === 'adopt') {
    await requireNoPushSince(forge, await forge.pulls.facts(numberOf(on)), at);
  } else if (on.kind === 'issue') {
    const editor = await forge.tracker.editedByStrangerSince(on.key, at);
    if (editor)
      throw new GruError('refused', `${editor} has edited this since your comment. Read it, and say it again.`);
  }
  await forge.repository.ensureLabels([label]);
  const conversation = conversationOn(forge, on);
  await conversation.changeLabels(moveToStage(undefined));
  await relabel(conversation, label);
}

async function requireNoPushSince(forge: Forge, pull: PullFacts | undefined, at: number): Promise<void> {
  if (pull && pull.forkPushedAt >= at && (await isForeignFork(forge, pull, [])))
    throw new GruError(
      'refused',
      'Its fork has been pushed to since your comment. Read what is new, and say it again.',
    );
}

async function startPullTask(
  deps: StartDependencies,
  forge: Forge,
  pr: number,
  at: number,
  kind: 'review' | 'rebase',
): Promise<void> {
  const [{ repo, id: repoId, defaultBranch }, facts] = await Promise.all([
    forge.repository.get(),
    forge.pulls.facts(pr),
  ]);
  if (!facts?.open) throw new GruError('refused', `#${pr} is closed.`);
  const { branch, isFork, base } = facts;
  if (kind === 'rebase' && (isFork || branch === defaultBranch))
    throw new GruError('refused', `Gru does not rewrite ${isFork ? 'a branch in a fork' : branch}.`);
  await requireNoPushSince(forge, facts, at);
  const subject = await textOfPull(forge, pr, facts);
  const common = { subject, pull: { number: pr, branch, isFork } };
  await startTask(deps, {
    ...{ repo, repoId, pr, base, title: subject.title },
    workflowId: taskWorkflowId(kind, `${repoKey(repo)}#${pr}`),
    errand: kind === 'review' ? { kind, ...common } : { kind, push: true, ...common },
  });
}

import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { backendFor } from '../../agents/backends/registry.ts';
import { agentEnvironment } from '../../agents/environment.ts';
import { takeWorktree } from '../../agents/run/takeover.ts';
import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { agentSettings } from '../../config/agents.ts';
import { hostFor, knownHosts } from '../../config/hosts.ts';
import { notifyUrls } from '../../config/notify.ts';
import { configFor } from '../../config/repos.ts';
import type { CommitSettings } from '../../domain/conventions/commits.ts';
import { fillTemplate } from '../../domain/conventions/name-template.ts';
import { GruError } from '../../domain/core/errors.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import { portVariables } from '../../domain/minion/ports.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import { createForges } from '../../forge/registry.ts';
import type { Workspace } from '../../git/types.ts';
import { readLocalState } from '../../operations/local-state.ts';
import { type Session, withLab } from '../../operations/session.ts';
import { steer } from '../../operations/steer.ts';
import { openGit, worktreeOf } from '../../operations/workspaces.ts';
import type { Launch } from '../../os/confine.ts';
import { configAt } from '../../prompts/workflow-copy.ts';
import { createSandbox } from '../../sandbox/index.ts';
import { handTerminalTo } from '../terminal/hand-over.ts';
import { askYesNo } from '../terminal/yes-no.ts';

export interface TakeoverFlags {
  yolo?: boolean;
  autoResume?: boolean;
}

const MESSAGE_AFTER_TAKEOVER =
  'A person has worked with you in this conversation. Keep what they did, commit what is not committed, and go on.';

/** Pauses the Minion, opens its agent's own interface on its conversation, and offers to resume it afterwards. */
export async function takeOver(session: Session, minion: Summary, flags: TakeoverFlags): Promise<number> {
  const { terminal, paths } = session;
  const { id } = minion;
  // Check before pausing too, so that a Minion that cannot be taken over keeps working.
  await prepareConversation(session, minion, false);
  const pause = (): Promise<Summary> =>
    withLab(session, (client) => steer(client, minion, (now) => now.state === 'paused', 'pause'));
  terminal.note(`Pausing ${id}…`);
  await pause();

  const dir = paths.minion(minion.origin, workDirOf(minion));
  const lock = await takeWorktree(dir);
  if (!lock) throw new GruError('taken', `Someone else has taken ${id} over.`);
  const git = openGit(session);
  const workspace = worktreeOf(session, minion);
  try {
    // Someone may have resumed it before the worktree was taken.
    const { state, phase, reason } = await pause();
    if (state !== 'paused') throw new GruError('refused', `${id} has ended: ${reason}`);
    if ((await readLocalState(session, minion)).pid)
      throw new GruError('taken', `A task's agent is at work in the worktree of ${id}. Wait for it to end.`);
    const before = await git.settledHead(workspace);
    // Keep and commit the person's changes in the same way as an agent's.
    await git.beginRun(workspace);
    await appendEvent(eventsFile(dir), { type: 'warning', message: 'A person has taken the agent over.' });
    const launch = await prepareConversation(session, minion, flags.yolo === true).then((open) => open());
    await handTerminalTo(launch, workspace.checkout).finally(launch.release);
    // Commit now: a resumed self-review or judge would not see uncommitted changes, and no later run may follow to
    // commit them.
    if (phase === 'self-review' || phase === 'judge') {
      const ending = {
        agent: 'takeover',
        subject: 'Keep what a person did',
        type: 'chore',
        mayOnlyEdit: true,
        leftovers: 'wait',
      } as const;
      await git.concludeRun({ ...workspace, commits: await readCommitSettings(session, minion, workspace) }, ending);
    }
    // Send a message to start an agent run. Only a run leads to a push, and a waiting Minion would not start one
    // otherwise.
    if (before === undefined || before !== (await git.settledHead(workspace)))
      await withLab(session, (client) => client.signal(minion, 'message', MESSAGE_AFTER_TAKEOVER));
  } finally {
    await lock.release();
  }

  if (flags.autoResume === false || !(await askYesNo(`Resume ${id}?`, true))) {
    terminal.print(`${id} is paused, with its work kept. \`gru resume ${id}\` goes on.`);
    return 0;
  }
  const { reason } = await withLab(session, (client) =>
    steer(client, minion, (now) => now.state !== 'paused', 'resume'),
  );
  terminal.print(`${id} goes on: ${reason}`);
  return 0;
}

async function readCommitSettings(
  { paths, config }: Session,
  minion: Summary,
  workspace: Workspace,
): Promise<CommitSettings> {
  const { commit_prefix, sign_off } = (await configAt(paths, config, workspace)).git;
  const prefix = commit_prefix && fillTemplate(commit_prefix, { ...minion, issue: minion.issue ?? minion.pr ?? 0 });
  return { minionId: minion.id, prefix, signOff: sign_off };
}

/** Throws if there is no conversation to open. The agent gets the same environment and sandbox as in a normal run. */
async function prepareConversation(
  session: Session,
  minion: Summary,
  yolo: boolean,
): Promise<() => Promise<Launch & { release(): Promise<void> }>> {
  const { paths } = session;
  const { id, origin } = minion;
  const config = configFor(session.config, origin);
  const { conversation, checkout } = await readLocalState(session, minion);
  if (!conversation || !checkout)
    throw new GruError('refused', `${id} has no conversation to take over: ${minion.reason}.`);
  const agent = agentSettings(config, conversation.agent);
  const { reopen, needs } = backendFor(agent);
  const { id: conversationId } = conversation;
  if (!reopen || !conversationId) {
    const next = `Use --interactive, or \`gru stop ${id}\` and work in \`gru path ${id}\`.`;
    throw new GruError('refused', `Agent ${agent.name} has no conversation that Gru can open. ${next}`);
  }
  return async () => {
    const forges = createForges({ env: session.env });
    forges.withhold(knownHosts(config));
    // Fetch the token first: a token from `gh` can be withheld from the agent only once Gru has read it.
    await forges
      .at(hostFor(config, origin.host), origin)
      .repository.gitRemote()
      .token()
      .catch(() => {});
    const workspace = worktreeOf(session, minion);
    const { env: gitEnv, ...access } = await openGit(session).access(workspace);
    const env = agentEnvironment({
      inherited: session.env,
      added: [agent.env, gitEnv, portVariables(id, minion.lab ?? ''), { GRU_MINION_ID: id, PWD: checkout }],
      secrets: [...forges.secrets(), ...notifyUrls(config, session.env), session.env.GRU_WEBHOOK_SECRET ?? ''],
      ghConfigDir: join(paths.state, 'agent-gh'),
    });
    const launch = reopen({ agent, conversationId, cwd: checkout, env, yolo });
    const dir = join(paths.minion(origin, workDirOf(minion)), 'runs', 'takeover');
    await mkdir(dir, { recursive: true });
    const sandbox = createSandbox({ env: session.env, paths, secrets: forges.secrets });
    const confine = await sandbox.confine(await configAt(paths, config, workspace), {
      dir,
      checkout,
      mirror: workspace.mirror,
      ...access,
    });
    if (!confine) return { ...launch, release: async () => {} };
    return confine(launch, (await needs?.(agent, env)) ?? { writable: [], domains: [] });
  };
}

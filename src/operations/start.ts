import { createAgentRunner } from '../agents/runner.ts';
import { agentSettings } from '../config/agents.ts';
import { configFor } from '../config/repos.ts';
import { GruError } from '../domain/core/errors.ts';
import { minionWorkflowId } from '../domain/minion/ids.ts';
import { type MinionOptions, newMinion } from '../domain/minion/state.ts';
import { issueNumberOf } from '../domain/minion/subject.ts';
import { hasEnded, isParked, type Summary, subjectName, summarize } from '../domain/minion/summary.ts';
import { versionOf } from '../forge/common/issue-text.ts';
import { createForges } from '../forge/registry.ts';
import type { Forges } from '../forge/types.ts';
import { ensureLabName } from '../home/lab-name.ts';
import { newMinionId } from '../home/next-id.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Session } from './session.ts';
import type { Startable } from './startable.ts';
import { checkStartable } from './startable.ts';
import { steer } from './steer.ts';
import { noteClone, type Target } from './targets.ts';

export interface StartRequest {
  options: MinionOptions;
  /** True if the target is a pull request to adopt. */
  adopts?: boolean;
  agent?: string | undefined;
  /** A message that the agent gets in addition to the issue. */
  message?: string | undefined;
  /** Abandon the issue's Minion, if it has one. */
  forceNew?: boolean | undefined;
}

export interface Started {
  minion: Summary;
  /** True if an existing Minion was resumed and no new one was started. */
  resumed: boolean;
}

/** Runs every check that is possible before anything is created. */
export async function preflight(
  { env, paths, config: baseConfig }: Session,
  target: Target,
  request: StartRequest,
  forges: Forges = createForges({ env }),
): Promise<Startable> {
  const config = configFor(baseConfig, target.repo);
  const agents = createAgentRunner({ env, stateDir: paths.state, secrets: forges.secrets });
  const names = new Set([
    request.agent ?? config.agent.default,
    ...Object.values(config.tasks).flatMap(({ agent }) => agent ?? []),
  ]);
  const [startable, ...checks] = await Promise.allSettled([
    checkStartable(forges.at(target.host, target.repo), target.number, request.options.base, request.adopts),
    ...[...names].map((name) => agents.check(agentSettings(config, name))),
  ]);
  // Throw in a fixed order, so that the same input always gets the same message.
  if (startable.status === 'rejected') throw startable.reason;
  for (const check of checks) if (check.status === 'rejected') throw check.reason;
  return startable.value;
}

/** Starts the issue's Minion, or resumes its parked one. Throws `taken` if the issue has an active Minion. */
export async function startMinion(
  session: Session,
  client: MinionClient,
  startable: Startable,
  request: StartRequest,
): Promise<Started> {
  const { repository, issue, base, pull } = startable;
  const { message } = request;
  const options = pull ? { ...request.options, gateOnly: false } : request.options;
  const [owner] = await Promise.all([findOwner(client, startable), noteClone(session, repository.repo)]);
  if (owner && request.forceNew) {
    await steer(client, owner, ({ state }) => hasEnded(state), 'abandon', { replaced: true });
  } else if (owner && isParked(owner.state)) {
    if (request.agent && request.agent !== owner.agent) {
      const next = 'Leave out --agent to go on with it, or replace it with --force-new.';
      throw new GruError(
        'taken',
        `${subjectName(owner)} has Minion ${owner.id}, which works with ${owner.agent}. ${next}`,
      );
    }
    await client.signal(owner, 'configure', options);
    return { minion: await steer(client, owner, ({ seq }) => seq > owner.seq, 'resume', message), resumed: true };
  } else if (owner?.gateOnly && pull) {
    await client.signal(owner, 'configure', options);
    return { minion: owner, resumed: true };
  } else if (owner) {
    throw taken(owner);
  }

  const workflowId = minionWorkflowId(repository.repo, issueNumberOf(issue.key));
  // The operator approves the text that was read just now, however long the Minion waits for its slot.
  const { title, fingerprint } = versionOf(issue);
  const [id, preferredLab] = await Promise.all([
    newMinionId(session.paths, client.allocateId),
    ensureLabName(session.paths),
  ]);
  const state = newMinion({
    id,
    workflowId,
    startedAt: Date.now(),
    repo: repository.repo,
    repoId: repository.id,
    issue: issueNumberOf(issue.key),
    title,
    ...(pull ? { pr: pull.number, vouched: pull.head } : { approved: fingerprint }),
    base,
    agent: request.agent ?? configFor(session.config, repository.repo).agent.default,
    options,
    preferredLab,
    message,
  });
  if (await client.start(state)) return { minion: summarize(state), resumed: false };
  const winner = await client.find(workflowId);
  throw taken(winner?.summary ?? summarize(state));
}

/**
 * A renamed repository gives the issue a new workflow ID, so for a labelled issue this also searches all open Minions.
 */
async function findOwner(client: MinionClient, { repository, issue }: Startable): Promise<Summary | undefined> {
  const direct = await client.find(minionWorkflowId(repository.repo, issueNumberOf(issue.key)));
  if (direct && !hasEnded(direct.summary.state)) return direct.summary;
  if (issue.labels.length === 0) return undefined;
  const isSame = ({ origin, issue: number, task }: Summary): boolean =>
    task === 'do' &&
    origin.host === repository.repo.host &&
    origin.id === repository.id &&
    number === issueNumberOf(issue.key);
  const listed = (await client.list()).find(isSame);
  const current = listed && (await client.find(listed.workflowId))?.summary;
  return current && !hasEnded(current.state) ? current : undefined;
}

function taken(minion: Summary): GruError {
  const { id } = minion;
  const next = `Follow it with \`gru logs ${id}\`, or replace it with --force-new.`;
  return new GruError('taken', `${subjectName(minion)} already has Minion ${id} at work. ${next}`);
}

import { Runtime } from '@temporalio/worker';
import { createActivityInterceptor } from './activities/context/interceptor.ts';
import { createActivities } from './activities/index.ts';
import { removeBatchWorktrees } from './activities/landing/batch-workspace.ts';
import { createAgentRunner } from './agents/runner.ts';
import { createAgentOutages } from './agents/store/outages.ts';
import { createSpendingStore } from './agents/store/spending-store.ts';
import { knownHosts } from './config/hosts.ts';
import { notifyUrls } from './config/notify.ts';
import type { Config } from './config/schema.ts';
import { GruError, messageOf, stackOf } from './domain/core/errors.ts';
import { type Summary, subjectName } from './domain/minion/summary.ts';
import { redact } from './domain/secrets/redact.ts';
import { plural } from './domain/text/format.ts';
import { createForges } from './forge/registry.ts';
import { createGit } from './git/index.ts';
import { startBackgroundJobs } from './lab/background-jobs.ts';
import { createLabHeartbeat } from './lab/heartbeat.ts';
import { createLog, forTemporal, readLoggedErrors } from './lab/log.ts';
import { notifyProblem, sendNotifications } from './lab/notifier.ts';
import { type LabLock, lockLab } from './lab/process/lab-lock.ts';
import { holdPickup } from './lab/process/pickup.ts';
import { labFiles } from './lab/process/record.ts';
import { keepSchedules } from './lab/schedules.ts';
import { createSettings } from './lab/settings.ts';
import { createSlots } from './lab/slots.ts';
import { logStatus } from './lab/status-log.ts';
import { watchedRepos } from './lab/watched-repos.ts';
import { createWorkers } from './lab/workers.ts';
import { type PickupFlags, planPickup } from './operations/pickup.ts';
import type { Session } from './operations/session.ts';
import { createPrompts } from './prompts/render.ts';
import { configAt } from './prompts/workflow-copy.ts';
import { createSandbox } from './sandbox/index.ts';
import { createTower } from './server/http-api/index.ts';
import { createWebhooks, webhookSecret } from './server/webhooks/index.ts';
import { createMinionClient } from './temporal/client.ts';
import { connect, describeEndpoint } from './temporal/connection.ts';
import { createWorkflowClient, readNamespaceId } from './temporal/workflow-client.ts';

export interface WorkerFlags extends PickupFlags {
  pickup?: boolean;
  /** A command started this Lab, and it exits when it is idle. */
  background?: boolean;
  reader?: boolean;
}

/** Runs the Lab, the long-lived process of a Gru home: creates its services and starts the Temporal workers. */
export async function runLab(session: Session, flags: WorkerFlags): Promise<void> {
  if (!flags.pickup && (flags.repos || flags.slots || flags.pollInterval || flags.resume === false)) {
    throw new GruError(
      'usage',
      '--repos, --slots, --poll-interval and --no-resume go with --pickup. Add it, or use the config.',
    );
  }
  const pickup = flags.pickup ? await holdPickup(session.paths, await planPickup(session, flags)) : undefined;
  const lock = await lockLab(session, {
    mode: flags.background ? 'background' : 'foreground',
    version: session.launch.version,
  });
  try {
    await serve(session, lock, !flags.background);
  } finally {
    await pickup?.release();
    await lock.release();
  }
}

async function serve(session: Session, lock: LabLock, inForeground: boolean): Promise<void> {
  const { env, paths, notify } = session;
  const { endpoint, name: lab } = lock;
  const secret = webhookSecret(env);
  let latest = session.config;
  const secrets = (): string[] => [...forges.secrets(), ...notifyUrls(latest, env), ...(secret ? [secret] : [])];
  const redactSecrets = (text: string): string => redact(text, secrets());
  const { throwIfCancelled, setHeartbeatDetails, interceptor } = createActivityInterceptor(redactSecrets);
  const forges = createForges({ env, throwIfCancelled });
  forges.withhold(knownHosts(session.config));
  const log = createLog(labFiles(paths).log, redactSecrets);
  const say = (line: string, fields: object = {}): void => {
    log.info(fields, line);
    if (inForeground) notify(line);
  };
  const onError = (error: unknown): void => log.warn(messageOf(error));
  // Without this handler, one failed background write would end the Lab and every Minion's current step.
  process.on('unhandledRejection', (error) => log.error({ stack: stackOf(error) }, 'Unexpected error'));
  Runtime.install({
    logger: forTemporal(log),
    shutdownSignals: [],
    telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
  });

  const settings = await createSettings(paths, say);
  async function config(): Promise<Config> {
    latest = await settings.config();
    return latest;
  }
  const client = await connect(endpoint);
  const namespaceId = await readNamespaceId(client);
  const gru = createMinionClient(client, endpoint);
  const workflows = createWorkflowClient(client, gru);
  const agents = createAgentRunner({ env, stateDir: paths.state, secrets });
  const sandbox = createSandbox({ env, paths, secrets });
  const git = createGit({
    env,
    stateDir: paths.state,
    confine: async (place, hooks) =>
      sandbox.confineGit(await configAt(paths, await config(), place), place, { online: hooks }),
  });
  const spending = createSpendingStore(paths.state);
  const outages = createAgentOutages(paths.state);
  const prompts = createPrompts();
  const activities = createActivities({
    lab,
    namespaceId,
    paths,
    env,
    secrets,
    config,
    forges,
    git,
    agents,
    sandbox,
    spending,
    outages,
    prompts,
    workflows,
    findRepos: (entries, now) => watchedRepos(forges, entries, now, env),
    loggedErrors: () => readLoggedErrors(labFiles(paths).log),
    warn: (message) => log.warn(message),
    throwIfCancelled,
    setHeartbeatDetails,
  });
  const webhooks = createWebhooks({ secret, config, sendHint: workflows.nudge, log: say, onError });
  const tower = createTower({ lab, session, config, client: gru, forges, git, secrets, log: say, onError });
  const schedules = keepSchedules(gru.chores, lab, config);
  const problem = (): string | undefined =>
    settings.problem() ?? schedules.problem() ?? webhooks.problem() ?? tower.problem() ?? notifyProblem(latest, env);
  const heartbeat = createLabHeartbeat({
    lab,
    namespaceId,
    env,
    paths,
    settings: { ...settings, problem },
    forges,
    client: gru,
    workflows,
    spending,
    outageStore: outages,
  });
  const { max_slots } = (await config()).daemon;
  const slots = createSlots(max_slots);

  async function record(_: unknown, summary: Summary): Promise<void> {
    const { id, state, reason } = summary;
    say(`${id} ${subjectName(summary)}: ${reason}`, { minion: id, state });
    tower.note(summary);
    const notifying = config().then((now) => sendNotifications(workflows, now, tower.url(), summary));
    await Promise.all([logStatus(paths, lab, summary), notifying]);
  }

  const unconfined = await sandbox.describe(await config());
  if (unconfined) say(unconfined);
  await agents.endSurvivors();
  await removeBatchWorktrees(paths).catch(onError);
  const workers = await createWorkers({
    endpoint,
    lab,
    slots,
    activities,
    interceptor,
    sinks: { journal: { record: { fn: record }, count: { fn: (_, key, milestone) => tower.count(key, milestone) } } },
  });
  await Promise.all([webhooks.refresh(), tower.refresh()]);
  await heartbeat.announce();
  const serving = workers.run(lock.stopping);
  await lock.ready();
  say(`Lab ${lab} is ready, with ${plural(max_slots, 'slot')}. ${describeEndpoint(endpoint)}`);
  startBackgroundJobs({
    labLock: lock,
    settings,
    heartbeat,
    slots,
    client: gru,
    workflows,
    reloadables: [webhooks, tower, schedules],
    exitsWhenIdle: !inForeground,
    onError,
  });

  try {
    await serving;
  } finally {
    await agents.endSurvivors();
    await Promise.all([webhooks.close(), tower.close()]);
    await heartbeat.leave().catch(() => {});
    say(`Lab ${lab} has stopped. Its Minions go on when it starts again.`);
  }
}

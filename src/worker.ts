import { join } from 'node:path';
import { Runtime } from '@temporalio/worker';
import { createAttempts } from './activities/attempts.ts';
import { createActivities } from './activities/index.ts';
import { createAgentRunner } from './agents/runner.ts';
import { createLiveConfig } from './config/live.ts';
import { messageOf } from './domain/errors.ts';
import { redact } from './domain/redact.ts';
import { ANNOUNCE_EVERY } from './domain/schedule.ts';
import type { Summary } from './domain/summary.ts';
import type { Session } from './front/session.ts';
import { createGit } from './git/index.ts';
import { createGitHub } from './github/index.ts';
import { journal } from './lab/journal.ts';
import { createLog, forTemporal } from './lab/log.ts';
import { holdLab, type LabHold } from './lab/process/hold.ts';
import { labFiles } from './lab/process/record.ts';
import { every, leavingWhenIdle, reviveWatchers } from './lab/upkeep.ts';
import { createWorkers } from './lab/workers.ts';
import { createPrompts } from './prompts/render.ts';
import { createGru } from './temporal/client.ts';
import { connect, describeEndpoint } from './temporal/connection.ts';
import { createPeers } from './temporal/peers.ts';

const REVIVE_EVERY = 10 * 60_000;

/** The Lab: the one long-lived process of a Gru home, and the one place where the parts are wired together. */
export async function runLab(session: Session, mode: 'foreground' | 'background'): Promise<void> {
  const hold = await holdLab(session, { mode, version: session.launch.version });
  try {
    await serve(session, hold, mode === 'foreground');
  } finally {
    await hold.release();
  }
}

async function serve({ env, paths, notify }: Session, hold: LabHold, inForeground: boolean): Promise<void> {
  const { endpoint, name: lab, stopping } = hold;
  const hide = (text: string): string => redact(text, github.secrets());
  const attempts = createAttempts(hide);
  const github = createGitHub({ env, checkpoint: attempts.checkpoint });
  const log = createLog(labFiles(paths).log, hide);
  const say = (line: string, fields: object = {}): void => {
    log.info(fields, line);
    if (inForeground) notify(line);
  };
  Runtime.install({
    logger: forTemporal(log),
    shutdownSignals: [],
    telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
  });

  const { current: config } = await createLiveConfig(paths.config, say);
  const client = await connect(endpoint);
  const gru = createGru(client, endpoint);
  const peers = createPeers(client);
  const agents = createAgentRunner({ env, stateDir: paths.state, secrets: github.secrets });
  const git = createGit({ env, scratch: join(paths.state, 'transfers') });
  const { checkpoint, interceptor } = attempts;
  const activities = createActivities({
    lab,
    paths,
    config,
    github,
    git,
    agents,
    prompts: createPrompts(),
    peers,
    checkpoint,
  });

  async function record(_: unknown, summary: Summary): Promise<void> {
    say(`${summary.id} ${summary.repo}#${summary.issue}: ${summary.reason}`, {
      minion: summary.id,
      state: summary.state,
    });
    await journal(paths, lab, summary);
  }

  const slots = (await config()).daemon.max_slots;
  await agents.endSurvivors();
  const workers = await createWorkers({
    endpoint,
    lab,
    slots,
    activities,
    interceptor,
    sinks: { journal: { record: { fn: record } } },
  });
  await peers.announceLab(lab, { slots });
  const serving = workers.run(stopping);
  await hold.ready();
  say(`Lab ${lab} is ready, with ${slots} slots. ${describeEndpoint(endpoint)}`);

  const repeat = (gap: () => Promise<number>, chore: () => Promise<void>): void =>
    void every(gap, stopping, chore, (error) => log.warn(messageOf(error)));
  const idleExit = async (): Promise<number> => (await config()).daemon.idle_exit;
  repeat(
    async () => ANNOUNCE_EVERY,
    () => peers.announceLab(lab, { slots }),
  );
  repeat(
    async () => REVIVE_EVERY,
    () => reviveWatchers(gru, peers),
  );
  if (!inForeground)
    repeat(async () => Math.max((await idleExit()) / 4, 250), leavingWhenIdle(hold, gru.hasOpenWork, idleExit));

  try {
    await serving;
  } finally {
    await agents.endSurvivors();
    await peers.announceLab(lab, { slots, left: true }).catch(() => {});
    say(`Lab ${lab} has stopped. Its Minions go on when it starts again.`);
  }
}

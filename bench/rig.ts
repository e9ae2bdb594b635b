import { randomBytes } from 'node:crypto';
import { mkdtemp, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findLab } from '../src/lab/process/record.ts';
import { type Home, openHome } from '../test/e2e/home.ts';
import type { GitHubStandIn } from '../test/world/github/index.ts';
import { startWorld } from '../test/world/world.ts';
import { createFleet, type Fleet } from './fleet.ts';
import { until } from './measure.ts';

export interface Size {
  minions: number;
  /** In seconds. */
  window: number;
}

/** A test world with one Gru home, on default settings, which the measurements share. */
export interface Rig extends Size {
  dir: string;
  github: GitHubStandIn;
  home: Home;
  fleet: Fleet;
  webhookSecret: string;
  /** While this file exists, an agent that starts stays at work. */
  holdFile: string;
  /** While this file exists, an agent that starts runs it first. */
  scriptFile: string;
  /** Starts `gru worker --pickup` unless it runs, and waits until it is ready. */
  ensureLab(): Promise<void>;
  /** `kill -9` of the Lab and of its Temporal server. */
  killLab(): Promise<void>;
  /** Runs `gru`, and gives its output. Throws if it fails. */
  gru(...args: string[]): Promise<string>;
  /** The URL of a new issue, in a repository whose CI passes at once. */
  newIssue(): string;
  agentRuns(): Promise<number>;
  /** Has `stop` also call this. */
  atStop(undo: () => Promise<unknown>): void;
  stop(): Promise<void>;
}

const REPO = 'acme/quick';
const WITHOUT_DELAYS = { pageSize: 100, mergeableUnknownReads: 0, headLagMs: 0, checksDelayMs: 0 };

export async function startRig(size: Size): Promise<Rig> {
  const dir = await realpath(await mkdtemp(join(tmpdir(), 'gru-bench-')));
  const world = await startWorld(dir, WITHOUT_DELAYS);
  const { github } = world;
  // Setting up the waiting Minions spends in minutes what would be spread over weeks.
  github.setQuota({ limit: 1_000_000 });
  await github.createRepo(REPO, { files: { 'ci.sh': 'true\n' } });

  const [runsFile, holdFile] = [join(dir, 'agent-runs'), join(dir, 'agent-hold')];
  const scriptFile = join(dir, 'agent-script');
  await writeFile(runsFile, '');
  const command = ['/bin/sh', fileURLToPath(new URL('agent.sh', import.meta.url)), runsFile, holdFile, scriptFile];
  const webhookSecret = randomBytes(20).toString('hex');
  const home = await openHome({ ...world.env, GRU_WEBHOOK_SECRET: webhookSecret }, world.config, {
    temporal: { server: 'embedded' },
    daemon: { repos: [REPO] },
    agent: { default: 'instant', instant: { command } },
  });
  const undos: (() => Promise<unknown>)[] = [];
  let lab: ReturnType<Home['gru']> | undefined;

  async function ensureLab(): Promise<void> {
    lab ??= home.gru(['worker', '--pickup']);
    await until('the Lab', async () => {
      if (lab?.exitCode) throw new Error(`The Lab ended: ${(await lab).stderr}`);
      const found = await findLab(home.paths);
      return found?.owner.pid === lab?.pid && found?.note.state === 'ready';
    });
  }

  return {
    ...size,
    dir,
    github,
    home,
    fleet: createFleet(github, home, ensureLab),
    webhookSecret,
    holdFile,
    scriptFile,
    ensureLab,
    async killLab() {
      const server = await home.serverPid();
      lab?.kill('SIGKILL');
      process.kill(server, 'SIGKILL');
      await Promise.all([lab, home.close()]);
      lab = undefined;
    },
    async gru(...args) {
      const { exitCode, stdout, stderr } = await home.gru(args);
      if (exitCode !== 0) throw new Error(`\`gru ${args.join(' ')}\` failed: ${stderr}`);
      return stdout;
    },
    newIssue: () => `${github.web}/${REPO}/issues/${github.seedIssues(REPO, [{}])[0]}`,
    agentRuns: async () => (await readFile(runsFile, 'utf8')).split('\n').length - 1,
    atStop: (undo) => void undos.push(undo),
    async stop() {
      await Promise.allSettled([home.close(), ...undos.map((undo) => undo())]);
      lab?.kill();
      await lab;
      await world.stop();
      if (process.env.KEEP_WORLD) console.error(`Kept ${dir}`);
      else await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

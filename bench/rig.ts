import { randomBytes } from 'node:crypto';
import { mkdtemp, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findLab } from '../src/lab/process/record.ts';
import { type Home, openHome } from '../test/e2e/home.ts';
import type { GitHubStandIn } from '../test/world/github/index.ts';
import { CLI, startWorld } from '../test/world/world.ts';
import { createFleet, type Fleet } from './fleet.ts';
import { until } from './measure.ts';

export interface Size {
  minions: number;
  /** In seconds. */
  window: number;
}

/** One build of Gru with its own home, on default settings. The measurements share it. */
export interface Rig extends Size {
  /** Names the build in the report. */
  name: string;
  dir: string;
  github: GitHubStandIn;
  home: Home;
  fleet: Fleet;
  webhookSecret: string;
  /** While this file exists, an agent that starts keeps running. */
  holdFile: string;
  /** While this file exists, an agent that starts runs it first. */
  scriptFile: string;
  /** Starts `gru worker --pickup` unless it runs, and waits until it is ready. */
  ensureLab(): Promise<void>;
  /** `kill -9` of the Lab and of its Temporal server. */
  killLab(): Promise<void>;
  /** Runs `gru`, and returns its output. Throws if it fails. */
  gru(...args: string[]): Promise<string>;
  /** `OWNER/NAME` of a repository whose CI passes at once. */
  repo: string;
  /** The URL of a new issue in that repository. */
  newIssue(): string;
  /** How many agent runs have started, for that task or for any. */
  agentRuns(task?: string): Promise<number>;
  /** Registers a clean-up for when the benchmark ends. */
  atStop(undo: () => Promise<unknown>): void;
}

/** One GitHub stand-in, which the rigs of all builds share. */
export interface Bench {
  dir: string;
  /** `owner` is the account that holds this build's repositories. `cli` is this checkout's by default. */
  addRig(build: { name: string; owner: string; cli?: string }): Promise<Rig>;
  stop(): Promise<void>;
}

type World = Awaited<ReturnType<typeof startWorld>>;

const WITHOUT_DELAYS = { pageSize: 100, mergeableUnknownReads: 0, headLagMs: 0, checksDelayMs: 0 };

export async function startBench(size: Size): Promise<Bench> {
  const dir = await realpath(await mkdtemp(join(tmpdir(), 'gru-bench-')));
  const world = await startWorld(dir, WITHOUT_DELAYS);
  // Setting up the waiting Minions uses in minutes the quota that real ones would use over weeks.
  world.github.setQuota({ limit: 1_000_000 });
  const undos: (() => Promise<unknown>)[] = [];
  return {
    dir,
    addRig: (build) => startRig(world, { ...size, cli: CLI, ...build, atStop: (undo) => void undos.push(undo) }),
    async stop() {
      await Promise.allSettled(undos.map((undo) => undo()));
      await world.stop();
      if (process.env.KEEP_WORLD) console.error(`Kept ${dir}`);
      else await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

async function startRig(
  world: World,
  { owner, cli, ...options }: Size & Pick<Rig, 'name' | 'atStop'> & { owner: string; cli: string },
): Promise<Rig> {
  const { github } = world;
  const repo = `${owner}/quick`;
  await github.createRepo(repo, { files: { 'ci.sh': 'true\n' } });
  // The Lab picks up work elsewhere, so that the requests for pickup do not count towards the cost of a run.
  const pickupRepo = `${owner}/queue`;
  await github.createRepo(pickupRepo, { files: { 'README.md': 'A repository.\n' } });
  const env = await world.addHome(`home-${owner}`);
  const dir = env.HOME;

  const [runsFile, holdFile] = [join(dir, 'agent-runs'), join(dir, 'agent-hold')];
  const scriptFile = join(dir, 'agent-script');
  await writeFile(runsFile, '');
  const command = ['/bin/sh', fileURLToPath(new URL('agent.sh', import.meta.url)), runsFile, holdFile, scriptFile];
  const webhookSecret = randomBytes(20).toString('hex');
  const home = await openHome(
    { ...env, GRU_WEBHOOK_SECRET: webhookSecret },
    world.config,
    {
      temporal: { server: 'embedded' },
      daemon: { repos: [pickupRepo] },
      agent: { default: 'instant', instant: { command } },
    },
    cli,
  );
  let lab: ReturnType<Home['gru']> | undefined;
  options.atStop(async () => {
    await home.close().finally(() => lab?.kill());
    await lab;
  });

  async function ensureLab(): Promise<void> {
    lab ??= home.gru(['worker', '--pickup']);
    await until('the Lab', async () => {
      if (lab?.exitCode) throw new Error(`The Lab ended: ${(await lab).stderr}`);
      const found = await findLab(home.paths);
      return found?.owner.pid === lab?.pid && found?.note.state === 'ready';
    });
  }

  return {
    ...options,
    dir,
    repo,
    github,
    home,
    fleet: createFleet(github, owner, home, ensureLab),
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
    newIssue: () => `${github.web}/${repo}/issues/${github.seedIssues(repo, [{}])[0]}`,
    async agentRuns(task) {
      const lines = (await readFile(runsFile, 'utf8')).split('\n');
      return lines.filter((line) => (task ? line.endsWith(` ${task}`) : line !== '')).length;
    },
  };
}

import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, expect } from 'vitest';
import { quickTmpdir } from '../tools/scratch.ts';
import { LESS_COLLECTING } from '../tools/temporal.ts';
import { startFakeAgents } from '../world/fake-agent/index.ts';
import type { RepoOptions } from '../world/github/core/repos.ts';
import type { GitHubOptions } from '../world/github/index.ts';
import { play, SHOP } from '../world/shop.ts';
import { startWorld } from '../world/world.ts';
import { type Home, openHome, type Settings } from './home.ts';
import { createScenario, type Scenario, type ScenarioOptions } from './scenario.ts';

/**
 * A world and a Gru home for one test file: `const environment = await useEnvironment()` at its top. Its tests share the Lab,
 * each with a repository of its own, so they can run concurrently.
 */
export async function useEnvironment(settings: Settings = {}, switches: Omit<GitHubOptions, 'dir'> = {}) {
  const environment = await startEnvironment(settings, switches);
  let running = 0;
  beforeEach(() => {
    if (running++ === 0) environment.beginScene();
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') console.error(environment.lastComplaints().join('\n'));
    if (--running === 0) await environment.endScene();
  });
  afterAll(async () => {
    await environment.stop();
    expect(environment.github.violations).toEqual([]);
  });
  return environment;
}

export async function startEnvironment(settings: Settings = {}, switches: Omit<GitHubOptions, 'dir'> = {}) {
  // The strict sandbox has a /dev of its own, so there the folder would be out of sight whatever Gru did.
  const parent = settings.agent?.sandbox === 'strict' ? tmpdir() : quickTmpdir();
  const dir = await realpath(await mkdtemp(join(parent, 'gru-e2e-')));
  const world = await startWorld(dir, switches);
  const { github } = world;
  github.setQuota({ limit: 1_000_000 });
  const scenarios: Pick<Scenario, 'owns' | 'direct'>[] = [];
  const fakeAgents = await startFakeAgents(
    (run) => scenarios.find((scenario) => scenario.owns(run))?.direct(run) ?? play(run.task, run.prompt),
  );

  const homes: Home[] = [];
  /** Short waits, the `command` agent that tests direct, and never the server that another test has on port 7233. */
  async function open(env: Record<string, string>, own: Settings) {
    const home = await openHome({ ...env, ...LESS_COLLECTING }, `${world.config}secondary_limits = false\n`, {
      temporal: { server: 'embedded' },
      daemon: { poll_interval_secs: 1, poll_interval_max_secs: 2, max_slots: 8, max_retry_backoff_secs: 1 },
      agent: { default: 'fake', fake: { command: fakeAgents.command } },
      feedback: { settle: '0s' },
      ci: { rerun_backoff: '0s' },
    });
    await home.configure(own);
    homes.push(home);
    return home;
  }
  const home = await open(world.env, settings);

  /** The repositories that scenarios have made for themselves since the tests that are now running began. */
  let scene: { home: Home; repo: string }[] = [];
  let added = 0;
  let repos = 0;
  /** A new repository, by default with the shop's files and its `ci.sh`. */
  async function addRepo(options: RepoOptions = {}) {
    const name = `acme/shop-${++repos}`;
    await github.createRepo(name, { files: SHOP, ...options });
    return name;
  }

  return {
    ...home,
    home,
    dir,
    world,
    github,
    model: world.model,
    addRepo,
    addHome: async (own: Settings = {}) => open(await world.addHome(`home-${++added}`), own),
    /** A new issue, in a new repository unless one is named. */
    async scenario(options: Partial<Omit<ScenarioOptions, 'repo'>> & { repo?: string | RepoOptions } = {}) {
      const repo = typeof options.repo === 'string' ? options.repo : await addRepo(options.repo);
      const scenario = await createScenario({ github, home, ...options, repo });
      scenarios.push(scenario);
      if (repo !== options.repo) scene.push({ home: options.home ?? home, repo });
      return scenario;
    },
    /** Directs the agents of work that no scenario has, such as a chore's. */
    cast: (part: Pick<Scenario, 'owns' | 'direct'>) => void scenarios.push(part),
    /** Has pickup on for as long as `work` takes. */
    async pickingUp(repos: string[], work: () => Promise<void>, at: Home = home) {
      const lab = at.gru(['lab', '--repos', repos.join(',')]);
      await work().finally(() => lab.kill('SIGINT'));
      await lab;
    },
    lastComplaints: () => homes.flatMap(({ complaints }) => complaints.slice(-5)),
    beginScene() {
      scene = [];
    },
    /** Ends their watchers, which would poll for the Minions that were left waiting until the file is over. */
    async endScene() {
      for (const { home, repo } of scene.splice(0)) {
        if (!(await home.serverPid())) continue;
        await home
          .temporal()
          .then(({ workflow }) => workflow.getHandle(`gru/watcher/${github.host}/${repo}`).terminate())
          // Not every scenario gets as far as a watcher.
          .catch(() => undefined);
      }
    },
    async stop() {
      await Promise.all(homes.map((each) => each.close()));
      await world.stop();
      fakeAgents.stop();
      if (process.env.KEEP_WORLD) console.log(`Kept ${dir}`);
      else await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

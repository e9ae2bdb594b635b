import { minionWorkflowId } from '../src/domain/minion/ids.ts';
import { type MinionState, newMinion } from '../src/domain/minion/state.ts';
import { ensureLabName } from '../src/home/lab-name.ts';
import { newMinionId } from '../src/home/next-id.ts';
import { createMinionClient, type MinionClient } from '../src/temporal/client.ts';
import type { Home } from '../test/e2e/home.ts';
import type { GitHubStandIn } from '../test/world/github/index.ts';
import { inBatches, until } from './measure.ts';

export interface Waiter {
  workflowId: string;
  repo: string;
  pr: number;
}

/** Real Minions, each waiting for a person to merge its green pull request. */
export interface Fleet {
  /** Starts Minions until there are `count`, and returns all of them. Neighbours in the list are in different repositories. */
  growTo(count: number): Promise<Waiter[]>;
}

export const REPOS = 10;
/** Minions start in batches of this size, so that no activity waits long enough to be retried. */
const AT_ONCE = 50;

export function createFleet(github: GitHubStandIn, owner: string, home: Home, ensureLab: () => Promise<void>): Fleet {
  const waiters: Waiter[] = [];
  const repos: { name: string; id: number }[] = [];

  async function addRepos(): Promise<void> {
    for (let index = 0; index < REPOS; index++) {
      const { id } = await github.createRepo(`${owner}/fleet-${index}`, { files: { 'README.md': 'A repository.\n' } });
      repos.push({ name: `fleet-${index}`, id });
    }
    await home.configure({ daemon: { repos: repos.map(({ name }) => `${owner}/${name}`) } });
  }

  /** Builds the state of Minions whose pull request is already open. */
  async function seed(
    gru: MinionClient,
    { name, id: repoId }: (typeof repos)[number],
    count: number,
  ): Promise<MinionState[]> {
    if (count === 0) return [];
    const repo = { host: github.host, owner, name };
    const lab = await ensureLabName(home.paths);
    const issues = github.seedIssues(`${owner}/${name}`, Array(count).fill({ labels: ['gru:done'] }));
    const states = await inBatches(issues, 1, async (issue) =>
      newMinion({
        id: await newMinionId(home.paths, async (floor) => (issue === issues[0] ? gru.allocateId(floor) : floor)),
        workflowId: minionWorkflowId(repo, issue),
        startedAt: Date.now(),
        repo,
        repoId,
        issue,
        title: `Issue ${issue}`,
        base: 'main',
        agent: 'instant',
        options: {},
      }),
    );
    const seeds = states.map(({ assignment: { branch, issue } }) => ({
      branch,
      body: `Fixes #${issue}`,
      labels: ['gru:ready-to-merge'],
      check: 'success',
    }));
    const pulls = await github.seedPulls(`${owner}/${name}`, seeds, 'gru');
    return states.map((state, index) => ({
      ...state,
      assignment: { ...state.assignment, pr: pulls[index]?.number },
      stage: 'pull-request',
      memory: { ...state.memory, markedReady: true },
      lab,
    }));
  }

  return {
    async growTo(count) {
      await ensureLab();
      if (repos.length === 0) await addRepos();
      const address = await home.address();
      const gru = createMinionClient(await home.temporal(), { kind: 'embedded', address, namespace: 'default' });
      const places = Array.from({ length: count }, (_, index) => index % REPOS).slice(waiters.length);
      const seeded = await inBatches([...repos.entries()], 1, ([index, repo]) =>
        seed(gru, repo, places.filter((place) => place === index).length),
      );
      const states = places.flatMap((place) => seeded[place]?.shift() ?? []);
      await inBatches(states, AT_ONCE, async (state) => {
        const { workflowId, repo, pr = 0 } = state.assignment;
        waiters.push({ workflowId, repo: `${repo.owner}/${repo.name}`, pr });
        await gru.start(state);
        const isReady = async (): Promise<boolean> => (await gru.find(workflowId))?.summary.phase === 'ready';
        await until(`${workflowId} to be ready to merge`, isReady, { every: 1000, patience: 180_000 });
      });
      return waiters;
    },
  };
}

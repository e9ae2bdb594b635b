import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import type { Dependencies } from '../../src/activities/context/dependencies.ts';
import { createActivities } from '../../src/activities/index.ts';
import { configSchema } from '../../src/config/schema.ts';
import { NO_USAGE } from '../../src/domain/budget/usage.ts';
import { GruError } from '../../src/domain/core/errors.ts';
import { minionWorkflowId } from '../../src/domain/minion/ids.ts';
import { type Assignment, type MinionState, newMinion } from '../../src/domain/minion/state.ts';
import type { IssueOrPull } from '../../src/domain/minion/subject.ts';
import { type Summary, summarize } from '../../src/domain/minion/summary.ts';
import type { Forges } from '../../src/forge/types.ts';
import { findPaths } from '../../src/home/paths.ts';
import { createMemoryDriver } from '../forge/memory/driver.ts';
import { ownKey, REPO } from '../forge/memory/store.ts';

// The in-memory forge numbers issues and pull requests separately, so the first of each is number 1.
export const ISSUE = { kind: 'issue', key: '1' } as const;
export const PULL = { kind: 'pull', number: 1 } as const;
export const SUMMARY = { summary: 'Adds a cart.', testPlan: 'Ran the tests.', reviews: [] };

type Workflows = Dependencies['workflows'];
export type Fixture = Awaited<ReturnType<typeof setUp>>;

/** Gru's activities on an in-memory forge that has one open issue. There is no Temporal server, git or agent. */
export async function setUp(settings: object = {}) {
  const home = await mkdtemp(join(tmpdir(), 'gru-activities-'));
  onTestFinished(() => rm(home, { recursive: true, force: true }));
  const driver = createMemoryDriver();
  const { forge, store, writer } = driver;
  const config = configSchema.parse({ github_hosts: { memory: { host: REPO.host } }, ...settings });
  const forges: Forges = {
    at: () => forge,
    check: async () => {},
    withhold() {},
    secrets: forge.secrets,
    quotas: () => [],
  };
  const live: Summary[] = [];
  const workflows = {
    liveMinions: async () => live,
    minionOn: async (_repo, number) => live.find(({ issue, pr }) => issue === number || pr === number),
    isRunning: async (id) => live.some(({ workflowId }) => workflowId === id),
    schedulerState: async () => ({ labs: {} }) as Awaited<ReturnType<Workflows['schedulerState']>>,
    allocateId: async (floor) => floor + 1,
    startMinion: vi.fn<Workflows['startMinion']>(),
    signal: vi.fn<Workflows['signal']>(),
    guard: vi.fn<Workflows['guard']>(),
    reportToLanding: vi.fn<Workflows['reportToLanding']>(),
    leaveLanding: vi.fn<Workflows['leaveLanding']>(),
    subscribe: vi.fn<Workflows['subscribe']>(),
  } satisfies Partial<Workflows>;

  /** The activities of a Lab in that Temporal namespace. Each has its own Gru home. */
  function labIn(namespaceId: string) {
    const paths = findPaths({ GRU_HOME: join(home, namespaceId) });
    const deps: Partial<Dependencies> = {
      ...{ lab: `lab-${namespaceId}`, namespaceId, paths, forges, env: {}, secrets: forge.secrets },
      config: async () => config,
      workflows: workflows as Partial<Workflows> as Workflows,
      throwIfCancelled() {},
    };
    const { shared, lab } = createActivities(deps as Dependencies);
    return { ...shared, ...lab };
  }
  const activities = labIn('ours');
  await driver.stranger.openIssue('Add a cart', 'People want a cart.');

  function stateOf(fields: Partial<Assignment> = {}): MinionState {
    const { issue = 1 } = fields;
    const identity = { id: 'M001', workflowId: minionWorkflowId(REPO, issue), startedAt: 1000, agent: 'claude' };
    const work = { repo: REPO, repoId: 1, issue, title: 'Add a cart', base: driver.base, options: {} };
    return newMinion({ ...identity, ...work, ...fields });
  }
  const queued = (fields: Partial<Assignment> = {}): Assignment => stateOf(fields).assignment;

  async function claimed(fields: Partial<Assignment> = {}): Promise<Assignment> {
    const result = await activities.claim(queued(fields));
    assert.ok(result.kind === 'claimed', JSON.stringify(result));
    return result.minion;
  }

  return {
    ...{ ...driver, activities, workflows, labIn, queued, claimed },
    /** Queues the issue as a writer. */
    queue: () => writer.label(ISSUE, forge.labels.todo),

    /** A Minion that has claimed the issue and opened its pull request. */
    async withPull(fields: Partial<Assignment> = {}): Promise<Assignment & { pr: number }> {
      const minion = await claimed(fields);
      await driver.push(minion.branch, 'cart.ts', 'cart');
      const pr = await activities.openPull(minion, SUMMARY, NO_USAGE, false);
      assert.ok(pr);
      return { ...minion, pr };
    },

    /** Makes Temporal report that Minion as live. */
    setLive(assignment: Assignment, status: Pick<MinionState['status'], 'state' | 'phase'>): Summary {
      const state = stateOf();
      const summary = summarize({ ...state, assignment, status: { ...state.status, ...status } });
      live.push(summary);
      return summary;
    },

    labelsOn: (target: IssueOrPull): string[] => [...store.item(target).labels.keys()].sort(),
    /** The last part of the key of each of Gru's comments, such as `claim`. A duplicate is listed twice. */
    postsOn: (target: IssueOrPull): string[] =>
      store.item(target).comments.flatMap((comment) => ownKey(comment)?.split('/').at(-1) ?? []),
  };
}

export interface Scenario {
  run(): Promise<unknown>;
  check(): unknown;
}

/**
 * Checks that an activity is idempotent. It runs the scenario once for each write of the activity, loses the reply to
 * that write, and retries the activity as Temporal would. The last round loses no reply and runs the activity twice.
 */
export async function withEachReplyLost(
  arrange: (fixture: Fixture) => Promise<Scenario>,
  settings = {},
): Promise<void> {
  for (let write = 1, wasLost = true; wasLost; write++) {
    const fixture = await setUp(settings);
    const { run, check } = await arrange(fixture);
    fixture.store.loseReply(write);
    wasLost = await run().then(
      () => false,
      (error: unknown) => (error instanceof GruError && error.kind === 'passing') || Promise.reject(error),
    );
    assert.ok(wasLost || write > 1, 'The activity wrote nothing.');
    fixture.store.loseReply(Infinity);
    if (!wasLost) await check();
    await run();
    await check();
  }
}

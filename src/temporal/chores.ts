import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Client,
  ScheduleAlreadyRunning,
  type ScheduleDescription,
  ScheduleNotFoundError,
  type ScheduleOptions,
} from '@temporalio/client';
import { z } from 'zod';
import { GruError, messageOf } from '../domain/core/errors.ts';
import { SHARED_QUEUE } from '../domain/minion/ids.ts';
import { CHORE_PREFIX } from '../domain/queue/chores.ts';
import { grpcCodeOf } from './connection.ts';

export interface ChoreState {
  name: string;
  /** The Lab that declared the chore and runs it. */
  lab: string;
  cron: string;
  paused: boolean;
  nextAt: string | null;
  lastAt: string | null;
  /** The result of its last run, one line for each repository. Null while that run is in progress. */
  lastResult: string[] | null;
}

/** Chores, as Temporal Schedules. */
export interface Chores {
  /** Creates or updates these schedules, and deletes the Lab's other schedules. A paused schedule stays paused. */
  declare(lab: string, chores: Record<string, { cron: string }>): Promise<void>;
  /** The chores in `also` are looked up by name, because Temporal's list can be seconds out of date. */
  list(also?: string[]): Promise<ChoreState[]>;
  setPaused(name: string, paused: boolean): Promise<void>;
  /** Runs the chore now, even if it is paused, and waits for the result. */
  run(name: string): Promise<string[]>;
}

type Call = <T>(work: () => Promise<T>) => Promise<T>;

const INVALID_ARGUMENT = 3;
const startArgs = z.tuple([z.string(), z.string(), z.string()]);
const lines = z.array(z.string());

export function createChores(client: Client, call: Call): Chores {
  const handleOf = (name: string): ReturnType<Client['schedule']['getHandle']> =>
    client.schedule.getHandle(CHORE_PREFIX + name);

  function describe(name: string): Promise<ScheduleDescription | undefined> {
    return call(() =>
      handleOf(name)
        .describe()
        .catch((error: unknown) => {
          if (!(error instanceof ScheduleNotFoundError)) throw error;
          return undefined;
        }),
    );
  }

  async function requireChore(name: string): Promise<ScheduleDescription> {
    const found = await describe(name);
    if (!found)
      throw new GruError(
        'refused',
        `There is no chore ${name}. \`gru chores\` lists them, and [chores.${name}] in config.toml declares it.`,
      );
    return found;
  }

  async function resultOf({ info }: ScheduleDescription): Promise<string[] | null> {
    const last = info.recentActions.at(-1)?.action.workflow.workflowId;
    const handle = last ? client.workflow.getHandle(last) : undefined;
    const status = (await call(async () => handle?.describe()).catch(() => undefined))?.status.name;
    if (!handle || !status || status === 'RUNNING') return null;
    return call(() => handle.result()).then(lines.parse, () => [`It ended as ${status.toLowerCase()}`]);
  }

  async function upsert(lab: string, name: string, cron: string): Promise<void> {
    const options = {
      spec: { cronExpressions: [cron], timezone: Intl.DateTimeFormat().resolvedOptions().timeZone },
      // Temporal returns a cron expression in its own format, so the original is kept in the arguments.
      action: {
        type: 'startWorkflow',
        workflowType: 'chore',
        workflowId: CHORE_PREFIX + name,
        taskQueue: SHARED_QUEUE,
        args: [name, lab, cron],
      },
      // The catch-up window lets a laptop that was asleep at the scheduled time run the chore when it wakes.
      policies: { overlap: 'SKIP', catchupWindow: '1 day' },
    } satisfies Partial<ScheduleOptions>;
    const before = await describe(name);
    if (JSON.stringify(before?.action.args) === JSON.stringify(options.action.args)) return;
    await call(async () => {
      try {
        if (before) await handleOf(name).update(({ state }) => ({ ...options, state }));
        else await client.schedule.create({ ...options, scheduleId: CHORE_PREFIX + name });
      } catch (error) {
        if (error instanceof ScheduleAlreadyRunning) return;
        if (!(error instanceof TypeError) && grpcCodeOf(error) !== INVALID_ARGUMENT) throw error;
        throw new GruError('refused', `Temporal refuses chores.${name}.cron (${messageOf(error)}). Correct it.`);
      }
    });
  }

  const chores: Chores = {
    async declare(lab, declared) {
      for (const { name, lab: owner } of await chores.list())
        if (owner === lab && !Object.hasOwn(declared, name)) await call(() => handleOf(name).delete());
      const results = await Promise.allSettled(
        Object.entries(declared).map(([name, { cron }]) => upsert(lab, name, cron)),
      );
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    },

    async list(also = []) {
      const names = new Set(also);
      await call(async () => {
        for await (const { scheduleId } of client.schedule.list())
          if (scheduleId.startsWith(CHORE_PREFIX)) names.add(scheduleId.slice(CHORE_PREFIX.length));
      });
      const states: ChoreState[] = [];
      for (const found of await Promise.all([...names].sort().map(describe))) {
        const [name, lab = '', cron = ''] = startArgs.safeParse(found?.action.args).data ?? [];
        if (!found || !name) continue;
        const { paused } = found.state;
        const nextAt = (!paused && found.info.nextActionTimes[0]?.toISOString()) || null;
        const lastAt = found.info.recentActions.at(-1)?.takenAt.toISOString() ?? null;
        states.push({ name, lab, cron, paused, nextAt, lastAt, lastResult: await resultOf(found) });
      }
      return states;
    },

    async setPaused(name, paused) {
      await requireChore(name);
      await call(() => (paused ? handleOf(name).pause() : handleOf(name).unpause()));
    },

    async run(name) {
      const { numActionsTaken } = (await requireChore(name)).info;
      await call(() => handleOf(name).trigger('BUFFER_ALL'));
      for (; ; await sleep(200)) {
        const now = await requireChore(name);
        const result = now.info.numActionsTaken > numActionsTaken && (await resultOf(now));
        if (result) return result;
      }
    },
  };
  return chores;
}

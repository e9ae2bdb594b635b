import { Mutex } from 'async-mutex';
import type { Hono } from 'hono';
import type { Config } from '../../config/schema.ts';
import { messageOf } from '../../domain/core/errors.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import type { MetricEvent } from '../../domain/views/metric-events.ts';
import { type Listening, listen } from '../listen.ts';
import type { TowerDependencies } from './dependencies.ts';
import type { Metrics } from './metrics.ts';
import { ensureToken, readToken, readTowerNote, writeTowerNote } from './record.ts';
import type { StatusCache } from './status-cache.ts';

export interface Tower {
  /** Opens, moves or closes the listener to match the current config. After a failure, the next call tries again. */
  refresh(): Promise<void>;
  /** The URL at which users reach the Tower. */
  url(): string | undefined;
  problem(): string | undefined;
  /** Reports a status change at once, so that the page does not wait for the next poll. */
  note(summary: Summary): void;
  count(key: string, event: MetricEvent): void;
  close(): Promise<void>;
}

/** Minions do not need the Tower, so a Tower error never stops the Lab, and its code is loaded on first use. */
export function createTower(deps: TowerDependencies): Tower {
  const { paths } = deps.session;
  const mutex = new Mutex();
  let open: (Listening & { settings: Config['tower'] }) | undefined;
  let problem: string | undefined;
  let closed = false;
  let statusCache: StatusCache | undefined;
  let metrics: Promise<Metrics> | undefined;

  function loadMetrics(): Promise<Metrics> {
    metrics ??= import('./metrics.ts').then(({ createMetrics }) => createMetrics());
    return metrics;
  }

  async function loadApp(): Promise<Hono> {
    const [{ createStatusCache }, { createApp }] = await Promise.all([import('./status-cache.ts'), import('./app.ts')]);
    statusCache ??= createStatusCache(deps);
    return createApp(deps, statusCache, await loadMetrics());
  }

  async function start({ address, port }: Config['tower']): Promise<Listening> {
    const at = (wanted: number): Promise<Listening> => listen(loadApp, { address, port: wanted }, 'tower');
    const [last] = await Promise.all([readTowerNote(paths), ensureToken(paths)]);
    const listening = await (port ? at(port) : at(last?.port ?? 0).catch(() => at(0)));
    return { ...listening, url: listening.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//127.0.0.1:') };
  }

  async function apply(): Promise<void> {
    const { tower: settings } = await deps.config();
    const wanted = settings.enabled && !closed;
    if (open && wanted && open.settings.port === settings.port && open.settings.address === settings.address) {
      open.settings = settings;
      if (!(await readToken(paths))) await ensureToken(paths);
      return;
    }
    await open?.close();
    const reported = problem;
    [open, problem] = [undefined, undefined];
    if (!wanted) return;
    try {
      open = { ...(await start(settings)), settings };
      deps.log(`The Tower is at ${open.url}. \`gru tower\` opens it.`);
    } catch (error) {
      problem = `The Tower is off. ${messageOf(error)}`;
      if (problem === reported) return;
      deps.log(problem);
    }
    await writeTowerNote(paths, { pid: process.pid, port: open?.port, url: open?.url, problem });
  }

  return {
    refresh: () => mutex.runExclusive(apply).catch(deps.onError),
    url: () => open && (open.settings.url?.replace(/\/$/, '') ?? open.url),
    problem: () => problem,
    note: (summary) => statusCache?.note(summary),
    count: (key, event) => void loadMetrics().then((loaded) => loaded.count(key, event), deps.onError),
    close() {
      closed = true;
      return mutex.runExclusive(apply);
    },
  };
}

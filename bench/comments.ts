import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { labFiles } from '../src/lab/process/record.ts';
import { pickPort } from '../src/temporal/server/ports.ts';
import { REPOS, type Waiter } from './fleet.ts';
import { inBatches, percentile, until } from './measure.ts';
import { type Row, row, seconds } from './report.ts';
import type { Rig } from './rig.ts';

const DEFAULT_INTERVAL = 10_000;
const WEBHOOK_SAMPLES = 40;

/** One comment in each repository, since a watcher that has just seen something polls faster for a while. */
export async function commentByPolling(rig: Rig): Promise<Row[]> {
  const waiters = await rig.fleet.growTo(rig.minions);
  await idleFor(rig, waiters, 2.5 * DEFAULT_INTERVAL);
  const samples = await Promise.all(
    waiters.slice(0, REPOS).map(async (waiter, index) => {
      await sleep((index * DEFAULT_INTERVAL) / REPOS);
      return timeToKnow(rig, waiter);
    }),
  );
  const median = percentile(samples, 50);
  const figure = `median ${seconds(median)}, slowest ${seconds(Math.max(...samples))}`;
  return [row({ what: 'Comment to Minion, polling', figure, target: 'median 10 s', met: median <= 10_000 })];
}

export async function commentByWebhook(rig: Rig): Promise<Row[]> {
  const { home, github, webhookSecret } = rig;
  const waiters = await rig.fleet.growTo(rig.minions);
  const port = await pickPort();
  await home.configure({ webhooks: { port } });
  const { log } = labFiles(home.paths);
  await until('the listener', async () => (await readFile(log, 'utf8')).includes('Listening for webhooks'));
  const hook = github.addWebhook({ url: `http://127.0.0.1:${port}`, secret: webhookSecret });
  const samples = await inBatches(waiters.slice(REPOS, REPOS + WEBHOOK_SAMPLES), 1, (each) => timeToKnow(rig, each));
  hook.remove();
  const slow = percentile(samples, 95);
  const figure = `95th percentile ${seconds(slow)}, median ${seconds(percentile(samples, 50))}`;
  return [row({ what: 'Comment to Minion, webhooks', figure, target: '95th percentile 1 s', met: slow <= 1000 })];
}

/** Sleeps until the newest Minion has waited for `ms`. By then polling has reached its longest interval. */
async function idleFor({ home }: Rig, waiters: Waiter[], ms: number): Promise<void> {
  const { workflow } = await home.temporal();
  const { startTime } = await workflow.getHandle(waiters.at(-1)?.workflowId ?? '').describe();
  await sleep(Math.max(startTime.getTime() + ms - Date.now(), 0));
}

/**
 * From posting a comment until the Minion has read GitHub again, by the time in its history. The comment is a
 * stranger's, which travels the same way as a maintainer's but leaves the Minion waiting.
 */
async function timeToKnow({ home, github }: Rig, { workflowId, repo, pr }: Waiter): Promise<number> {
  const handle = (await home.temporal()).workflow.getHandle(workflowId);
  const { historyLength } = await handle.describe();
  const postedAt = Date.now();
  await github.as('stranger').post(`/repos/${repo}/issues/${pr}/comments`, { body: 'Is this still coming?' });
  const knownAt = await until(
    `${workflowId} to learn of a comment`,
    async () => {
      const news = (await handle.fetchHistory()).events?.slice(historyLength);
      return news?.find((event) => event.activityTaskCompletedEventAttributes)?.eventTime ?? undefined;
    },
    { every: 400 },
  );
  return Number(knownAt.seconds) * 1000 + (knownAt.nanos ?? 0) / 1e6 - postedAt;
}

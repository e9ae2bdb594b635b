import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { minionId } from '../../src/domain/minion/ids.ts';
import { newMinion } from '../../src/domain/minion/state.ts';
import { hasEnded, type Summary, summarize } from '../../src/domain/minion/summary.ts';
import type { Home } from './home.ts';

const HOUR = 3_600_000;
const REPOS = ['shop', 'billing', 'docs', 'mobile'];
const TITLES = [
  'Round discounts to the cent',
  'Retry failed card payments once',
  'Search ignores accents',
  'Cart total is wrong after removing a coupon',
  'Export orders as CSV',
  'Upgrade the image library',
  'Show delivery dates in the local time zone',
];
const ASK = {
  turn: 1,
  needs: 'Answer its question.',
  quote: 'Orders from before 2024 have no currency. Should the export leave that column empty, or assume EUR?',
};
const STANDINGS = [
  { state: 'done', phase: 'merged', reason: 'Merged' },
  { state: 'running', phase: 'implement', reason: 'Implementing with claude', pr: null },
  { state: 'done', phase: 'merged', reason: 'Merged' },
  { state: 'waiting', phase: 'ci', reason: 'Waiting for build and test' },
  {
    state: 'blocked',
    phase: 'implement',
    reason: 'The agent asks: Orders from before 2024 have no currency',
    ask: ASK,
    pr: null,
  },
  { state: 'done', phase: 'merged', reason: 'Merged' },
  { state: 'waiting', phase: 'ready', reason: 'Ready to merge; waiting for a person to merge it' },
  { state: 'running', phase: 'fix-ci', reason: 'Fixing lint (attempt 1 of 2)' },
  { state: 'done', phase: 'merged', reason: 'Merged' },
  { state: 'running', phase: 'feedback', reason: 'Answering 2 comments from maintainer' },
  { state: 'done', phase: 'merged', reason: 'Merged' },
] as const;

/**
 * Made-up Minions for the Tower to show, as Temporal and the archive would have them: `open` of every standing, and
 * `merged` more. Their workflows are on a queue that nobody serves.
 */
export async function gatherCrowd(home: Home, lab: string, open: number, merged = 0): Promise<Summary[]> {
  const client = await home.temporal();
  const crowd = Array.from({ length: open + merged }, (_, index): Summary => {
    const standing = STANDINGS[index < open ? index % STANDINGS.length : 0] as (typeof STANDINGS)[number];
    const noise = (index * index * 31 + index * 17) % 101;
    const startedAt = Date.now() - (hasEnded(standing.state) ? noise * 3.2 + 1 : 0.3 + noise / 150) * HOUR;
    const repo = { host: 'github.test', owner: 'acme', name: REPOS[index % REPOS.length] as string };
    const title = TITLES[index % TITLES.length] as string;
    const [id, issue] = [minionId(2000 + index), 100 + 2 * index];
    const state = newMinion({
      id,
      workflowId: `crowd/${id}`,
      startedAt,
      repo,
      repoId: 1,
      issue,
      title,
      base: 'main',
      agent: 'claude',
      options: {},
    });
    const usage = { input: 9000 * noise, output: 300 * noise, costUsd: 0.2 + noise / 40 };
    const times = { openedAt: startedAt + (4 + (noise % 13)) * 61_000, changedAt: startedAt + 0.28 * HOUR };
    return { ...summarize({ ...state, lab, usage, ...times }), pr: issue + 1, ...standing };
  });
  for (const minion of crowd) {
    if (hasEnded(minion.state)) {
      await mkdir(home.paths.archive(minion.id), { recursive: true });
      await writeFile(join(home.paths.archive(minion.id), 'minion.json'), JSON.stringify(minion));
    } else
      await client.workflow.start('minion', { workflowId: minion.workflowId, taskQueue: 'nobody', memo: { minion } });
  }
  return crowd;
}

export async function writeLongLog(home: Home, { id, startedAt }: Summary, lines: number) {
  const event = (n: number) => ({
    ts: new Date(Date.parse(startedAt) + n * 10).toISOString(),
    type: 'text',
    text: `Line ${n + 1} of the output`,
  });
  const text = Array.from({ length: lines }, (_, n) => `${JSON.stringify(event(n))}\n`).join('');
  await writeFile(join(home.paths.archive(id), 'events.jsonl'), text);
}

import { ensureLabName } from '../src/home/lab-name.ts';
import { gatherCrowd, writeLongLog } from '../test/e2e/crowd.ts';
import { launchBrowser } from '../test/tools/browser.ts';
import { type Row, row, seconds } from './report.ts';
import type { Rig } from './rig.ts';

/** Scrolls the log from top to bottom in 300 frames, and gives the time that each took. */
const SCROLL = `(async () => {
  const pane = document.querySelector('.lines');
  const frames = [];
  for (let step = 0, last = performance.now(); step < 300; step++) {
    pane.scrollTop = Math.floor(step / 30) * (pane.scrollHeight / 10) + (step % 30) * 100;
    await new Promise(requestAnimationFrame);
    frames.push(performance.now() - last);
    last = performance.now();
  }
  return frames.sort((a, b) => a - b);
})()`;

export async function crowdedTower({ home, gru, ensureLab, atStop }: Rig): Promise<Row[]> {
  await ensureLab();
  const [first] = await gatherCrowd(home, await ensureLabName(home.paths), 1000);
  if (!first) throw new Error('There is no crowd.');
  await writeLongLog(home, first, 100_000);
  const browser = await launchBrowser();
  atStop(() => browser.close());
  const page = await browser.newPage();
  const link = (await gru('tower')).trim();
  async function timed(what: string, most: number, work: () => Promise<unknown>): Promise<Row> {
    const began = performance.now();
    await work();
    const ms = performance.now() - began;
    return row({ what, figure: seconds(ms), target: seconds(most), met: ms <= most });
  }

  const opening = await timed('Tower: first view of 1,000 more Minions', 3000, async () => {
    await page.goto(link);
    await page.getByRole('heading', { name: /Needs you \d+/ }).waitFor();
  });
  const log = await timed('Tower: the end of a 100,000-line log', 1000, async () => {
    await page.evaluate(`location.hash = '#/${first.id}'`);
    await page.getByText('Line 100000 of').waitFor();
  });
  await page.getByRole('button', { name: 'Load the earlier output' }).click();
  await page.getByRole('button', { name: /^Load/ }).waitFor({ state: 'detached' });
  const frames = (await page.evaluate(SCROLL)) as number[];
  const [median = 0, slow = 0] = [frames[150], frames[285]];
  const figure = `median ${seconds(median)}, 95th percentile ${seconds(slow)}`;
  await browser.close();
  return [
    opening,
    log,
    row({
      what: 'Tower: a frame, scrolling all of that log',
      figure,
      target: '95th percentile 50 ms',
      met: slow <= 50,
    }),
  ];
}

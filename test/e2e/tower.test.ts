import { afterAll, expect, it } from 'vitest';
import { ensureLabName } from '../../src/home/lab-name.ts';
import { accessibilityFaults, launchBrowser, type Page } from '../tools/browser.ts';
import { gatherCrowd, writeLongLog } from './crowd.ts';
import { useEnvironment } from './environment.ts';
import type { Home } from './home.ts';
import { commit, done, eventually, gate } from './scenario.ts';

const browser = await launchBrowser();
afterAll(() => browser.close());
const environment = await useEnvironment({ review: { rounds: 0 } });
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

async function signIn(home: Home) {
  const page = await (await browser.newContext()).newPage();
  page.setDefaultTimeout(Number(process.env.PATIENCE ?? 120_000));
  const { stdout: link } = await home.gru(['tower']);
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content.Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => new URL(request.url()).origin === new URL(link).origin || faults.push(request.url()));
  await page.goto(link);
  await page.getByRole('status').getByText('Live').waitFor();
  return { page, faults };
}

/** In both themes, on a desktop and on a phone. */
async function expectAccessible(page: Page) {
  for (const [colorScheme, width] of [
    ['light', 360],
    ['dark', 1280],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    expect(await accessibilityFaults(page)).toEqual([]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
  }
}

it('starts an issue, watches, pauses, messages, answers and resumes its Minion, and sees the merge', async () => {
  const { page, faults } = await signIn(environment);
  expect(page.url()).not.toContain('key');
  await page.getByText('Nothing needs you.').waitFor();
  await expectAccessible(page);

  const judging = gate();
  const scenario = await environment.scenario({ issue: { title: `Note ${MARKUP}` } });
  scenario.agent.judge = () => judging.opened;
  scenario.agent.implement = (_, nth) => {
    if (nth === 1) return { say: `Reading ${MARKUP}`, bash: 'while :; do sleep 1; done' };
    if (nth === 2) return { report: { outcome: 'blocked', summary: 'Stuck.', question: `Tea or coffee? ${MARKUP}` } };
    return { bash: commit({ 'drink.txt': `tea ${MARKUP}\n` }), report: done('Made tea.') };
  };
  // By keyboard alone.
  for (let tab = 0; tab < 3; tab++) await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await page.keyboard.type('nonsense\n');
  await page.getByText('is not an issue').waitFor();
  await expectAccessible(page);
  await page.getByLabel('Issue', { exact: true }).fill(scenario.ref);
  await page.getByLabel('Merge once').press('Space');
  await page.getByRole('button', { name: 'Start', exact: true }).press('Enter');

  const output = page.getByRole('region', { name: 'Agent output' });
  await output.getByText(`Reading ${MARKUP}`).waitFor();
  await page.getByRole('button', { name: 'Pause' }).click();
  await scenario.until({ state: 'paused' });
  await page.getByLabel('Message for the agent').fill('Make it hot');
  await page.getByRole('button', { name: 'Send' }).click();
  await page.getByText('Sent.').waitFor();
  await page.getByRole('button', { name: 'Resume' }).click();
  await output.getByText('Operator: Make it hot').waitFor();

  await page.getByRole('link', { name: 'All Minions' }).click();
  await page.getByText(`Tea or coffee? ${MARKUP}`, { exact: true }).waitFor();
  await eventually(async () => expect(await page.title()).toBe('(1) Gru'));
  await expectAccessible(page);
  await page.getByLabel('Quote it on the issue').check();
  await page.getByLabel(/^Answer M/).fill('Tea, please');
  await page.keyboard.press('Enter');
  expect((await scenario.untilRuns('implement', 3)).prompt).toContain('Tea, please');
  expect((await scenario.comments()).filter(({ body }) => body.includes('> Tea, please'))).toHaveLength(1);

  await scenario.untilRuns('judge');
  await page.getByRole('link', { name: /Note <img/ }).click();
  await page.getByRole('link', { name: 'Diff' }).click();
  await page.getByText(`+tea ${MARKUP}`).waitFor();
  await expectAccessible(page);
  await scenario.commentOnPr('Why tea?');
  judging.open();
  await page.getByRole('link', { name: 'Checks and feedback' }).click();
  await page.getByText('answered', { exact: true }).waitFor();
  await page.getByRole('region', { name: 'Status' }).getByText('Merged #2').waitFor();
  await page.getByText('passed', { exact: true }).waitFor();
  await expectAccessible(page);
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect(faults).toEqual([]);
});

it('says so when it loses the Lab, catches up when it is back, and abandons only when told twice', async () => {
  const { page } = await signIn(environment);
  const scenario = await environment.scenario();
  const id = await scenario.start();
  await page.getByRole('link', { name: 'Review #2' }).waitFor();
  const lab = await environment.labPid();
  // A frozen Lab closes no connection.
  process.kill(lab, 'SIGSTOP');
  await page.getByRole('alert').getByText('The Lab does not answer').waitFor();
  expect(await page.getByRole('button', { name: 'Start an issue' }).isDisabled()).toBe(true);
  process.kill(lab, 'SIGKILL');
  await environment.gru(['stop', id]);
  await page.getByRole('link', { name: /Paused/ }).click();
  expect(await page.getByRole('alert').count()).toBe(0);
  await page.getByRole('button', { name: 'Abandon', exact: true }).click();
  expect((await scenario.status()).state).toBe('paused');
  await page.getByRole('button', { name: 'Abandon it' }).click();
  await scenario.until({ state: 'abandoned' });
});

it('keeps its document small with 1,000 Minions and a log of 100,000 lines', async () => {
  const home = await environment.addHome();
  await home.gru(['tower', '--json']);
  const crowd = await gatherCrowd(home, await ensureLabName(home.paths), 1000);
  await writeLongLog(home, crowd[0] as (typeof crowd)[number], 100_000);
  const { page, faults } = await signIn(home);
  const elements = () => page.locator('body *').count();
  await page.getByRole('heading', { name: 'Needs you 182' }).waitFor();
  expect(await elements()).toBeLessThan(1000);
  await expectAccessible(page);
  await page.getByLabel('Filter Minions').fill(`${crowd[0]?.id}`);
  await page.getByRole('link', { name: `${crowd[0]?.id}` }).click();

  await page.getByText('Line 100000 of').waitFor();
  await page.getByRole('button', { name: 'Load the earlier output' }).click();
  await page.getByRole('button', { name: /^Load/ }).waitFor({ state: 'detached' });
  await page.getByRole('region', { name: 'Agent output' }).press('Home');
  await page.getByText('Line 1 of').waitFor();
  expect(await elements()).toBeLessThan(6000);
  expect(faults).toEqual([]);
});

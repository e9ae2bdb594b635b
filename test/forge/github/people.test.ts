import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createRivalHolds } from '../../../src/activities/queue/rival-holds.ts';
import { offerReviewBots } from '../../../src/cli/commands/shared/offer-review-bots.ts';
import { parseConfig } from '../../../src/config/load.ts';
import { readRivals } from '../../../src/forge/common/rivals.ts';
import { namesBot } from '../../../src/forge/github/auth/bot-names.ts';
import type { Session } from '../../../src/operations/session.ts';
import { R, REPO, ruleset, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

const COPILOT = 'copilot-pull-request-reviewer[bot]';

async function setUpPull() {
  const world = await setUp({ files: { a: 'a\n' } });
  const [issue] = world.github.seedIssues(REPO, [{}]);
  const { number: pr } = await world.openPull('work', { a: 'b\n' });
  const { forge } = connect(world.github);
  const look = (bots: string[] = []) =>
    forge.state.snapshot({ issue: String(issue), pr }, { approved: undefined, bots, fresh: true });
  function addBot(login: string, permission: 'read' | 'write' = 'read') {
    world.github.addUser({ login, type: 'Bot', permission });
    return world.github.as(login);
  }
  return { ...world, forge, issue, pr, look, addBot };
}

it.each([
  ['Copilot', COPILOT, true],
  ['@copilot[bot]', COPILOT, true],
  ['copilot-pull-request-reviewer', 'Copilot[bot]', true],
  [' CodeRabbit ', 'coderabbitai[bot]', true],
  ['@CodeRabbitAI', 'coderabbitai[bot]', true],
  ['Gemini Code Assist', 'gemini-code-assist[bot]', true],
  ['Our Critic [bot]', 'our-critic[bot]', true],
  ['critic', 'Critic', true],
  ['CodeRabbit', 'coderabbitai', false],
  ['Gemini Code Assist', 'gemini-code-assist', false],
  ['CodeRabbit', 'code-rabbit[bot]', false],
  ['Copilot', 'coderabbitai[bot]', false],
])('trust.bots entry "%s" and login %s match: %s', (entry, login, expected) => {
  expect(namesBot(entry, login)).toBe(expected);
});

it("trusts Copilot's review and inline comment by its name, and sees them hidden and shown again", async () => {
  const { maintainer, pr, look, addBot } = await setUpPull();
  const comments = [{ path: 'a', line: 1, body: 'Why?' }];
  const review = await addBot(COPILOT).post(`${R}/pulls/${pr}/reviews`, { event: 'COMMENT', body: 'One.', comments });
  const [inline] = await maintainer.list(`${R}/pulls/${pr}/comments`);
  expect([review.user.login, inline.user.login]).toEqual([COPILOT, 'Copilot']);
  const change = (name: string, input: string) =>
    maintainer.graphql(`mutation { ${name}(input: {${input}}) { clientMutationId } }`);
  for (const { node_id } of [review, inline])
    await change('minimizeComment', `subjectId: "${node_id}", classifier: SPAM`);
  expect((await look(['Copilot'])).comments).toMatchObject(Array(2).fill({ standing: 'bot', isHidden: true }));
  await change('unminimizeComment', `subjectId: "${inline.node_id}"`);
  expect((await look()).comments).toMatchObject([{ isHidden: true }, { standing: 'stranger', isHidden: false }]);
});

it("counts a bot's approval for the branch rules only if the bot may write", async () => {
  const { maintainer, pr, look, addBot } = await setUpPull();
  const parameters = {
    required_approving_review_count: 1,
    dismiss_stale_reviews_on_push: false,
    require_code_owner_review: false,
    require_last_push_approval: false,
    required_review_thread_resolution: false,
  };
  await maintainer.post(`${R}/rulesets`, ruleset('~DEFAULT_BRANCH', [{ type: 'pull_request', parameters }]));
  await addBot('reader[bot]').post(`${R}/pulls/${pr}/reviews`, { event: 'APPROVE' });
  expect((await look()).pull).toMatchObject({ reviewRequired: true, reviewsApproved: false });
  await addBot('writer[bot]', 'write').post(`${R}/pulls/${pr}/reviews`, { event: 'APPROVE' });
  expect((await look()).pull).toMatchObject({ reviewRequired: false, reviewsApproved: true });
});

it('lists only people as requested reviewers, and sees a request removed', async () => {
  const { maintainer, pr, look, addBot } = await setUpPull();
  addBot(COPILOT);
  await maintainer.post(`${R}/pulls/${pr}/requested_reviewers`, { reviewers: [COPILOT, 'maintainer'] });
  const before = await look();
  await maintainer.delete(`${R}/pulls/${pr}/requested_reviewers`, { reviewers: ['maintainer'] });
  const after = await look();
  expect([before.pull?.reviewRequests, after.pull?.reviewRequests]).toEqual([['maintainer'], []]);
  expect(after.pulse.core).not.toBe(before.pulse.core);
  expect(await maintainer.list(`${R}/issues/${pr}/events`)).toHaveLength(3);
});

it('never counts the 👍 of a bot, and reads reactions again at no cost', async () => {
  const { github, gru, maintainer, stranger, forge, issue, pr, look, addBot } = await setUpPull();
  github.addUser({ login: 'machine', permission: 'write' });
  const early = await stranger.post(`${R}/issues/${pr}/comments`, { body: 'Use blue.' });
  const like = (who: typeof gru) => who.post(`${R}/issues/comments/${early.id}/reactions`, { content: '+1' });
  for (const who of [addBot('helper[bot]', 'write'), github.as('machine')]) await like(who);
  expect((await look(['helper', 'machine'])).comments[0]?.thumbsUp).toBeUndefined();
  await like(maintainer);
  expect((await look()).comments[0]?.thumbsUp?.by).toBe('maintainer');

  await gru.post(`${R}/issues/${issue}/comments`, { body: 'Which colour?' });
  await stranger.post(`${R}/issues/${issue}/comments`, { body: 'Red.' });
  const { pulse } = await look();
  github.requests.length = 0;
  const waiting = { workflowId: 'w', issue, pr, pulse, checks: [], since: Date.now() };
  await forge.state.poll([waiting], { interval: 60_000, maxInterval: 60_000 });
  const statuses = github.requests.filter(({ path }) => path.includes('/reactions')).map(({ status }) => status);
  expect(new Set(statuses)).toEqual(new Set([304]));
});

it('offers the review bots that are not trusted yet, and adds only those that a person accepts', async () => {
  const { dir, forge, pr, addBot } = await setUpPull();
  for (const login of [COPILOT, 'critic[bot]', 'cursor[bot]', 'github-actions[bot]'])
    await addBot(login).post(`${R}/pulls/${pr}/reviews`, { event: 'COMMENT', body: 'Hm.' });
  for (const login of ['coderabbitai[bot]', 'vercel[bot]'])
    await addBot(login).post(`${R}/issues/${pr}/comments`, { body: 'Hello.' });
  const [path, before] = [join(dir, 'config.toml'), '[trust]\nbots = ["Bugbot"] # Mine\n'];
  await writeFile(path, before);
  const { config } = await parseConfig(before, path);
  const print = vi.fn();
  const session = (interactive: boolean) =>
    ({ config, paths: { config: path }, terminal: { interactive, print } }) as unknown as Session;

  await offerReviewBots(session(false), forge);
  expect(print.mock.lastCall?.[0]).toContain('bots = ["Bugbot", "CodeRabbit", "Copilot", "critic[bot]"]');
  expect(await readFile(path, 'utf8')).toBe(before);
  await offerReviewBots(session(true), forge, async (question) => !question.includes('critic'));
  expect(await readFile(path, 'utf8')).toBe('[trust]\nbots = ["Bugbot", "CodeRabbit", "Copilot"] # Mine\n');
});

it('holds an issue for a draft into another branch, and spends no quota while nothing changes', async () => {
  const { github, maintainer, forge, openPull } = await setUpPull();
  const [issue] = github.seedIssues(REPO, [{ labels: ['gru:todo'] }]);
  await openPull('mention', { b: '' }, { body: `See #${issue}` });
  const { number } = await openPull('theirs', { c: '' }, { body: `Fixes ${REPO}#${issue}`, base: 'work', draft: true });
  expect((await readRivals(forge, String(issue), 'gru:todo')).rivals.pulls).toEqual([number]);

  const withHolds = createRivalHolds();
  const held = async () =>
    (await withHolds(forge, await forge.tracker.candidates('gru:todo', forge.repo), 'gru:todo'))[0]?.held;
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
  onTestFinished(() => void vi.useRealTimers());
  for (let poll = 0; poll < 4; poll++) {
    github.requests.length = 0;
    expect(await held()).toContain(`#${number}`);
    vi.setSystemTime(Date.now() + 3000);
  }
  expect(github.requests.filter(({ status }) => status !== 304)).toEqual([]);
  expect(await maintainer.list(`${R}/issues/${issue}/comments`)).toMatchObject([
    { body: expect.stringContaining(`#${number} `) },
  ]);
});

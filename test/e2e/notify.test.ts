import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { afterAll, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { eventually } from './scenario.ts';

const received: Record<string, Record<string, never>[]> = { '/slack': [], '/discord': [], '/plain': [] };
let isDown = true;
const server = createServer(async (request, response) => {
  const body = await json(request);
  const refused = isDown && request.url === '/plain';
  if (!refused) received[request.url as string]?.push(body as never);
  response.writeHead(refused ? 503 : 200).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
afterAll(() => void server.close());
const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

const environment = await useEnvironment({
  review: { rounds: 0 },
  daemon: { max_retry_attempts: 0 },
  notify: {
    slack: { url_env: 'TO_SLACK', format: 'slack' },
    discord: { url_env: 'TO_DISCORD', format: 'discord', events: ['blocked'] },
    plain: { url_env: 'TO_PLAIN' },
  },
});
Object.assign(environment.env, { TO_SLACK: `${base}/slack`, TO_DISCORD: `${base}/discord`, TO_PLAIN: `${base}/plain` });

it('tells each target once, with links and no ping, through a kill of the Lab and an outage of the target', async () => {
  const question = '<!channel> @everyone <@U1> which?';
  const scenario = await environment.scenario({ issue: { title: 'Ask @here' } });
  scenario.agent.implement = (_, nth) =>
    nth === 1 ? { report: { outcome: 'blocked', summary: '', question } } : undefined;
  const id = await scenario.start();
  await scenario.until({ state: 'blocked' });
  expect(JSON.stringify(scenario.runs[0]?.env)).not.toContain(base);
  await environment.gru(['resume', id]);
  await scenario.until({ phase: 'ready' });
  await eventually(() => expect(received['/slack']).toHaveLength(2));

  // It is ready a second time after the pause, in a Lab that has replayed its history.
  await environment.gru(['stop', id]);
  process.kill(await environment.labPid(), 'SIGKILL');
  await environment.gru(['resume', id]);
  await scenario.until({ phase: 'ready', state: 'waiting' });
  await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
  await scenario.until({ state: 'done' });
  const failing = await environment.scenario({ agent: { implement: () => ({ exit: 1 }) } });
  await failing.start();
  await failing.until({ state: 'failed' });

  expect(received['/plain']).toEqual([]);
  isDown = false;
  await eventually(async () => {
    const open = await (await environment.temporal()).workflow.count(
      "WorkflowType = 'notice' AND ExecutionStatus = 'Running'",
    );
    expect([open.count, received['/plain']?.length]).toEqual([0, 4]);
  });
  expect(received['/plain']?.map(({ event }) => event).sort()).toEqual(['blocked', 'failed', 'merged', 'ready']);
  expect(received['/plain']?.find(({ event }) => event === 'ready')).toMatchObject({
    minion: { id },
    links: { pr: `https://github.test/${scenario.repo}/pull/2`, tower: expect.stringContaining(`/#/${id}`) },
  });
  const texts = received['/slack']?.map(({ text }) => String(text)) ?? [];
  expect(texts.map((text) => /^M\w+ ([\w ]+):/.exec(text)?.[1])).toEqual([
    'needs you',
    'is ready',
    'is merged',
    'has failed',
  ]);
  expect(texts[0]).toContain(`<https://github.test/${scenario.repo}/issues/1|Issue>`);
  expect(received['/discord']).toMatchObject([
    { allowed_mentions: { parse: [] }, content: expect.stringContaining('which?') },
  ]);
  for (const text of [texts[0], received['/discord']?.[0]?.content]) expect(text).not.toMatch(/(?<!\\)<[!@]|@\w/);
});

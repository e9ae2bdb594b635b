import { readFile } from 'node:fs/promises';
import { afterAll, expect, it } from 'vitest';
import { freePort, takePort } from '../server/ports.ts';
import { useEnvironment } from './environment.ts';
import { done, eventually } from './scenario.ts';

const secret = 'b5d1c0ffee0ddba11ad5';
const environment = await useEnvironment({
  review: { rounds: 0 },
  daemon: { poll_interval_secs: 3600, poll_interval_max_secs: 3600 },
});
const { github } = environment;
const repo = await environment.addRepo();
const taken = await takePort();
await environment.configure({ webhooks: { port: taken.port } });

const lab = environment.gru(['worker', '--pickup', '--repos', repo], {
  env: { GRU_WEBHOOK_SECRET: secret, COPY_OF_IT: secret },
});
let output = '';
lab.stderr.on('data', (chunk) => {
  output += chunk;
});
const says = (text: string) => eventually(() => expect(output).toContain(text));
afterAll(async () => {
  lab.kill();
  await Promise.all([lab, taken.release()]);
});

it('picks up an issue and answers comments through webhooks alone, and through polling when they are lost', async () => {
  await eventually(async () => expect(await environment.isLabReady(lab.pid)).toBe(true));
  await says(`127.0.0.1:${taken.port}: `);
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  await environment.configure({ webhooks: { port } });
  await says(url);
  // With no Minion to watch for, the poll after this one is an hour away.
  await eventually(() =>
    expect(github.requests).toContainEqual(expect.objectContaining({ user: 'gru', path: `/repos/${repo}/issues` })),
  );

  const forged = github.addWebhook({ url, secret: 'another secret' });
  const scenario = await environment.scenario({
    repo,
    agent: {
      'answer-feedback': ({ feedback }) => ({
        report: done('Answered.', {
          replies: feedback.map(({ id, body }) => ({ to: id, body: `Heard ${body}`, resolved: true })),
        }),
      }),
    },
  });
  await eventually(() => expect(forged.deliveries).toMatchObject([{ event: 'issues', status: 401 }]));
  forged.remove();

  const hook = github.addWebhook({ url, secret });
  await scenario.maintainer.post(`${scenario.root}/issues/${scenario.number}/labels`, { labels: ['gru:todo'] });
  await eventually(async () => expect(await scenario.prLabels()).toContain('gru:ready-to-merge'));
  const replies = async () =>
    (await scenario.prComments()).flatMap(({ body }) => body.match(/Heard \w+/g) ?? []).sort();

  // A Minion that has just acted is polled for sooner than the interval, so the poll itself is made to fail.
  const blind = github.faults.add({ kind: '5xx', path: /\/issues\?state=all&sort=updated/, times: Infinity });
  await scenario.commentOnPr('first');
  await blind.reached;
  await eventually(async () => expect(await replies()).toEqual(['Heard first']));
  await scenario.until({ state: 'waiting' });

  hook.reorder();
  hook.double(2);
  await scenario.commentOnPr('second');
  await scenario.commentOnPr('third');
  await eventually(async () => expect(await replies()).toEqual(['Heard first', 'Heard second', 'Heard third']));
  for (const delivery of hook.deliveries.toReversed()) await hook.redeliver(delivery);
  expect(new Set(hook.deliveries.map(({ status }) => status))).toEqual(new Set([200, 202]));

  await environment.configure({ daemon: { poll_interval_secs: 1 } });
  blind.remove();
  await scenario.until({ state: 'waiting' });
  hook.lose(Infinity);
  await scenario.commentOnPr('unannounced');
  await eventually(async () =>
    expect(await replies()).toEqual(['Heard first', 'Heard second', 'Heard third', 'Heard unannounced']),
  );

  expect(scenario.tasks().filter((task) => task === 'implement')).toHaveLength(1);
  const log = await readFile(environment.path('state', 'logs', 'lab.log'), 'utf8');
  expect(JSON.stringify([scenario.runs, log, output])).not.toContain(secret);
});

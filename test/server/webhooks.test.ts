import { createHmac } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import type { Repo } from '../../src/domain/core/repo.ts';
import type { Hint } from '../../src/domain/queue/watch.ts';
import { readDelivery } from '../../src/forge/github/webhooks.ts';
import { createBatcher } from '../../src/server/webhooks/batcher.ts';
import { createWebhooks } from '../../src/server/webhooks/index.ts';
import { requireTool } from '../tools/schemas.ts';
import { freePort, takePort } from './ports.ts';

const SECRET = 'a webhook secret';
const shop = { host: 'github.com', owner: 'acme', name: 'shop' };
const repository = { full_name: 'acme/shop', html_url: 'https://github.com/acme/shop' };
const comment = (number: number) => JSON.stringify({ repository, issue: { number }, comment: { body: 'é + 🍌 &' } });
const sign = (body: string, secret = SECRET) => `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;

describe('a payload', () => {
  const config = configSchema.parse({
    github_hosts: { corp: { host: 'api.corp.test', web_url: 'https://corp.test' } },
  });
  const hintOf = (event: string, payload: object) => readDelivery(event, { repository, ...payload }, config)?.hint;
  const published = requireTool('@octokit/webhooks-examples');

  it.each([
    'issues',
    'issue_comment',
    'pull_request',
    'pull_request_review',
    'pull_request_review_comment',
    'pull_request_review_thread',
    'check_run',
    'check_suite',
    'workflow_run',
    'status',
    'push',
    'merge_group',
  ])('is read from every published example of %s', (event) => {
    const { examples } = published.find(({ name }: { name: string }) => name === event);
    let hints = 0;
    for (const example of examples) {
      const { host } = new URL(example.repository.html_url);
      const delivery = readDelivery(event, example, configSchema.parse({ github_hosts: { it: { host } } }));
      const subject = example.issue ?? example.pull_request;
      if (subject) expect(delivery?.hint).toEqual({ numbers: [subject.number], refs: [] });
      if (!delivery) continue;
      hints++;
      expect(delivery.repo).toEqual({ host, owner: example.repository.owner.login, name: example.repository.name });
      if (!subject) expect(delivery.hint.refs).toContain(example[event]?.head_sha ?? example.sha ?? example.before);
    }
    expect(hints).toBeGreaterThan(0);
  });

  const run = { status: 'completed', head_sha: 'abc', pull_requests: [{ number: 7 }] };
  const queue = 'gh-readonly-queue/release/1/pr-12-0a1b';
  it.each([
    ['check_run', { check_run: { ...run, check_suite: { head_branch: 'main' } } }, [7], ['abc', 'main']],
    ['check_suite', { check_suite: { ...run, head_branch: null } }, [7], ['abc']],
    ['workflow_run', { workflow_run: { ...run, head_branch: queue, pull_requests: [] } }, [12], ['abc', queue]],
    ['status', { state: 'failure', sha: 'abc', branches: [{ name: 'main' }] }, [], ['abc', 'main']],
    ['push', { ref: 'refs/heads/main', before: 'abc' }, [], ['main', 'abc']],
    ['merge_group', { merge_group: { head_sha: 'abc', head_ref: `refs/heads/${queue}` } }, [12], ['abc', queue]],
  ])('of %s names what has changed', (event, payload, numbers, refs) => {
    expect(hintOf(event, payload)).toEqual({ numbers, refs });
  });

  it.each([
    ['check_run', { check_run: { ...run, status: 'in_progress' } }],
    ['status', { state: 'pending', sha: 'abc' }],
    ['push', { ref: 'refs/tags/v1', before: 'abc' }],
    ['ping', {}],
    ['constructor', {}],
  ])('of %s that decides nothing wakes nobody', (event, payload) => {
    expect(hintOf(event, payload)).toBeUndefined();
  });

  it('belongs to the known host that its repository is on', () => {
    const from = (host: string) =>
      readDelivery(
        'issues',
        { issue: { number: 1 }, repository: { ...repository, html_url: `https://${host}/a/b` } },
        config,
      );
    expect(from('CORP.test')?.repo).toEqual({ ...shop, host: 'api.corp.test' });
    expect(() => from('elsewhere.test')).toThrow('elsewhere.test is not a GitHub host that Gru knows');
  });
});

it('passes the first hint on at once and the rest of a burst as one, for each repository, also after a failure', async () => {
  const sent: [string, number[]][] = [];
  const errors: unknown[] = [];
  const relay = createBatcher(
    async ({ name }, { numbers }) => {
      if (sent.push([name, numbers]) === 1) throw new Error('Temporal is down');
    },
    (error) => errors.push(error),
  );
  for (const number of [1, 2, 3, 2, 1]) relay({ repo: shop, hint: { numbers: [number], refs: [] } });
  relay({ repo: { ...shop, name: 'api' }, hint: { numbers: [9], refs: [] } });
  expect(sent).toEqual([
    ['shop', [1]],
    ['api', [9]],
  ]);
  await expect.poll(() => sent.slice(2), { timeout: 30_000 }).toEqual([['shop', [2, 3, 1]]]);
  expect(errors).toHaveLength(1);
});

describe('the listener', () => {
  function setUp(secret: string | undefined) {
    let config = configSchema.parse({});
    const said: string[] = [];
    const nudges: [Repo, Hint][] = [];
    const webhooks = createWebhooks({
      secret,
      config: async () => config,
      sendHint: async (...args) => void nudges.push(args),
      log: (line) => said.push(line),
      onError: (error) => said.push(String(error)),
    });
    onTestFinished(webhooks.close);
    function moveTo(port?: number) {
      config = configSchema.parse({ webhooks: { port } });
      return webhooks.refresh();
    }
    return { webhooks, said, nudges, moveTo };
  }

  async function post(port: number, body: string, headers: Record<string, string> = {}, init: RequestInit = {}) {
    const response = await fetch(`http://127.0.0.1:${port}/any/path`, {
      method: 'POST',
      body,
      headers: { 'x-github-event': 'issue_comment', 'x-hub-signature-256': sign(body), ...headers },
      ...init,
    });
    return `${response.status} ${await response.text()}`;
  }

  it('takes signed JSON and forms, and nothing else', async () => {
    const { nudges, moveTo } = setUp(SECRET);
    const [port, ownResponse] = [await freePort(), Response];
    await moveTo(port);
    expect(Response).toBe(ownResponse);

    const body = comment(1);
    for (const signature of [
      '',
      'sha256=',
      'sha256=zz',
      sign(body).slice(0, -2),
      sign(body, 'other'),
      sign(`${body} `),
    ])
      expect(await post(port, body, { 'x-hub-signature-256': signature })).toMatch(/^401 .*GRU_WEBHOOK_SECRET/);
    expect(await post(port, '{', { 'x-hub-signature-256': sign(body) })).toMatch(/^401/);
    expect(await post(port, '{')).toMatch(/^400 .*not JSON/);
    expect(await post(port, '')).toMatch(/^400 .*not JSON/);
    expect(await post(port, 'null')).toMatch(/^400 .*no valid body/);
    expect(await post(port, comment(-1))).toMatch(/^400 .*no valid issue.number/);
    expect(await post(port, '{}', { 'x-github-event': 'ping' })).toMatch(/^200/);
    expect(await post(port, '', {}, { method: 'GET', body: null })).toMatch(/^405/);
    const huge = body + ' '.repeat(5 * 2 ** 20);
    expect(await post(port, huge)).toMatch(/^413/);
    expect(await post(port, huge, {}, { body: new Blob([huge]).stream(), duplex: 'half' })).toMatch(/^413/);
    expect(nudges).toEqual([]);

    const form = new URLSearchParams({ payload: comment(2) }).toString();
    expect(await post(port, body, { 'content-type': 'application/json' })).toMatch(/^202/);
    expect(await post(port, form, { 'content-type': 'application/x-www-form-urlencoded' })).toMatch(/^202/);
    await expect
      .poll(() => nudges, { timeout: 30_000 })
      .toEqual([1, 2].map((number) => [shop, { numbers: [number], refs: [] }]));
  });

  it('says once that its port is taken, gets it when it comes free, and follows the config', async () => {
    const { webhooks, said, moveTo } = setUp(SECRET);
    const { port, release } = await takePort();
    await moveTo(port);
    await webhooks.refresh();
    expect(said).toEqual([expect.stringContaining(`127.0.0.1:${port}: the port is taken. Change webhooks.port`)]);
    expect(webhooks.problem()).toBe(said[0]);

    await release();
    await webhooks.refresh();
    expect([await post(port, comment(1)), webhooks.problem()]).toEqual(['202 Accepted.', undefined]);
    const next = await freePort();
    await moveTo(next);
    expect(await post(next, comment(1))).toMatch(/^202/);
    await expect(post(port, comment(1))).rejects.toThrow();
    await moveTo(undefined);
    await expect(post(next, comment(1))).rejects.toThrow();
  });

  it('does not start without a secret', async () => {
    const { said, moveTo } = setUp(undefined);
    await moveTo(undefined);
    expect(said).toEqual([]);
    const port = await freePort();
    await moveTo(port);
    expect(said).toEqual([expect.stringContaining('GRU_WEBHOOK_SECRET is not set')]);
    await expect(post(port, comment(1))).rejects.toThrow();
  });
});

import { readFile, rm, stat } from 'node:fs/promises';
import { request } from 'node:http';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { Ajv2020, buildClientSchema, createClient, getIntrospectionQuery } from '../tools/clients.ts';
import { ensurePromtool } from '../tools/debian.ts';
import { useEnvironment } from './environment.ts';
import { eventually, gate } from './scenario.ts';
import { openTower } from './tower-client.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const [tower, promtool] = await Promise.all([openTower(environment), ensurePromtool()]);
const { body: openapi } = await tower.get('/api/openapi.json');

/** fetch does not let its caller set Host. */
function statusOf(path: string, headers: Record<string, string>, method = 'GET') {
  return new Promise((resolve, reject) =>
    request(`${tower.url}${path}`, { method, headers }, (response) => resolve(response.destroy().statusCode))
      .on('error', reject)
      .end(),
  );
}

describe.concurrent('the APIs', () => {
  it('lets in nobody without the token, by another name, or from another site', async () => {
    expect(tower.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect((await stat(environment.path('state', 'tower-token'))).mode & 0o777).toBe(0o600);
    expect(await statusOf('/health', {})).toBe(200);
    const routes = Object.entries<object>(openapi.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => [method, path]),
    );
    const others = ['/', '/tower.js', '/metrics', '/sign-in', '/api/openapi.json', '/nowhere'].map((path) => [
      'get',
      path,
    ]);
    for (const [method, path] of [
      ...routes.slice(1),
      ...others,
      ['post', '/graphql'],
      ['post', '/api/sign-in'],
    ] as string[][]) {
      for (const headers of [{}, { authorization: 'Bearer wrong' }] as Record<string, string>[])
        expect(await statusOf(String(path).replace('{id}', 'M000'), headers, method), path).toBe(401);
    }
    const { port } = new URL(tower.url);
    const asked = (more: object) => statusOf('/api/lab', { ...tower.headers, ...more });
    expect(await asked({ host: `localhost:${port}`, origin: `http://localhost:${port}` })).toBe(200);
    for (const foreign of [
      { host: `shop.test:${port}` },
      { origin: 'https://shop.test' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
    ])
      expect(await asked(foreign)).toBe(403);
  });

  it('signs a browser in once, with a cookie that opens the page and nothing else', async () => {
    const { stdout: link } = await environment.gru(['tower']);
    const first = await fetch(link, { redirect: 'manual' });
    const cookie = first.headers.get('set-cookie') as string;
    expect(cookie).toContain('HttpOnly');
    expect(`${link} ${cookie} ${first.headers.get('location')}`).not.toContain(tower.token);
    expect((await fetch(link, { redirect: 'manual' })).status).toBe(401);
    const [pair = ''] = cookie.split(';');
    const page = await fetch(tower.url, { headers: { cookie: pair } });
    expect(page.headers.get('content-security-policy')).toContain("default-src 'none'");
    expect(page.status).toBe(200);
    expect(await statusOf('/api/minions', { cookie: pair, authorization: `Bearer ${pair.split('=')[1]}` })).toBe(401);
  });

  it('refuses what is too big, too deep or wrong, and says why', async () => {
    expect((await tower.post('/api/minions', { message: 'x'.repeat(200_000) })).status).toBe(413);
    expect(await tower.post('/api/minions', { issue: 7 })).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining('owner/repo#42') },
    });
    expect((await tower.post('/api/minions', { issue: 'a/b#1', automerge: true })).body.error).toContain('automerge');
    expect((await tower.post('/api/minions', { issue: 'acme/shop#999' })).status).toBe(422);
    expect((await tower.get('/api/minions?state=tired')).status).toBe(400);
    expect((await tower.post('/api/minions/Mzzz/pause')).status).toBe(404);
    const refusal = async (query: string) => (await tower.graphql(query)).errors[0].message;
    expect(await refusal(`${'{ a '.repeat(20)}${'}'.repeat(20)}`)).toContain('levels deep');
    expect(await refusal('{ a '.repeat(20_000))).toContain('1000 tokens');
    expect(await refusal(`{ ${Array.from({ length: 30 }, (_, n) => `a${n}: lab { name }`).join(' ')} }`)).toContain(
      '20 top-level',
    );
    expect(buildClientSchema((await tower.graphql(getIntrospectionQuery())).data).getSubscriptionType()).toBeDefined();
  });

  it('starts and steers a Minion over REST, answers as its description says, and resumes its events', async () => {
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
    const [snapshot] = await tower.listen('/api/events', undefined, () => true);
    await scenario.maintainer.patch(`${scenario.root}/issues/1`, { assignees: ['maintainer'] });
    const started = await tower.post('/api/minions', { issue: scenario.ref });
    const warnings = [expect.stringContaining('maintainer')];
    expect(started).toMatchObject({ status: 201, body: { repo: scenario.repo, issue: 1, warnings } });
    const path = `/api/minions/${started.body.id}`;
    await scenario.untilRuns('implement');
    expect((await tower.post('/api/minions', { repo: scenario.repo, issue: 1 })).status).toBe(409);
    expect((await tower.post(`${path}/pause`)).body.state).toBe('paused');
    await eventually(async () => {
      const { body } = await tower.get(`/api/minions?state=paused&repo=${scenario.repo.toUpperCase()}`);
      expect(body).toEqual(JSON.parse((await environment.gru(['status', started.body.id, '--json'])).stdout));
    });
    const before = await tower.listen(`${path}/events`, undefined, ({ phase }) => phase === 'implement');

    await tower.post(`${path}/message`, { message: 'Keep it short' });
    working.open();
    expect((await tower.post(`${path}/resume`)).body.state).toBe('running');
    await scenario.until({ phase: 'ready' });
    expect(scenario.runs.at(-1)?.prompt).toContain('Keep it short');
    const ajv = new Ajv2020({ strict: false });
    for (const [template, { get }] of Object.entries<Record<string, never>>(openapi.paths) as [
      string,
      typeof openapi,
    ][]) {
      const schema = get?.responses[200].content?.['application/json']?.schema;
      if (schema)
        expect(ajv.validate(schema, (await tower.get(template.replace('{id}', started.body.id))).body), template).toBe(
          true,
        );
    }
    expect((await tower.get(`${path}/diff`)).body.diff).toContain('+++ b/notes/issue-1.md');
    expect((await tower.get(`${path}/pull`)).body.checks).toMatchObject([{ state: 'passed' }]);
    expect((await tower.post(`${path}/abandon`)).body.state).toBe('abandoned');

    const after = await tower.listen(`${path}/events`, before.at(-1)?.id);
    expect([...before, ...after].map(({ data }) => data)).toEqual((await tower.get(`${path}/log`)).body.events);
    const isMine = ({ minion }: { minion?: { id: string } }) => minion?.id === started.body.id;
    const missed = await tower.listen(
      '/api/events',
      snapshot?.id,
      (data) => isMine(data) && JSON.stringify(data).includes('"abandoned"'),
    );
    expect(missed.map(({ data }) => data.type)).not.toContain('snapshot');
    expect(missed.filter(({ data }) => isMine(data)).map(({ data }) => data.minion.state)).toContain('paused');
  });

  it('does the same over GraphQL, with subscriptions that the client of graphql-sse reads', async () => {
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
    const client = createClient({ url: `${tower.url}/graphql`, headers: tower.headers });
    const changes = client.iterate({ query: 'subscription { labEvents { type minion { id state } } }' });
    expect((await changes.next()).value.data.labEvents.type).toBe('snapshot');
    const claim = 'mutation($repo: String!) { claimIssue(repo: $repo, number: 1, agent: null) { id } }';
    const { id } = (await tower.graphql(claim, { repo: scenario.repo })).data.claimIssue;
    await scenario.untilRuns('implement');
    const mutate = async (name: string) =>
      (await tower.graphql(`mutation { it: ${name}(id: "${id}") { state } }`)).data.it.state;
    expect(await mutate('pauseMinion')).toBe('paused');
    const query = `{ lab { labs { slots } } minion(id: "${id}") { state } nobody: minion(id: "Mzzz") { id }
      minions(state: paused, repo: "${scenario.repo}") { id } issue(repo: "${scenario.repo}", number: 1) { title minion { id } } }`;
    await eventually(async () =>
      expect(await tower.graphql(query)).toEqual({
        data: {
          lab: { labs: [{ slots: 8 }] },
          minion: { state: 'paused' },
          nobody: null,
          minions: [{ id }],
          issue: { title: 'Write a note', minion: { id } },
        },
      }),
    );
    expect([await mutate('resumeMinion'), await mutate('abandonMinion')]).toEqual(['running', 'abandoned']);
    for await (const { data } of changes) if (JSON.stringify(data).includes(`"${id}","state":"abandoned"`)) break;
    const states = [];
    for await (const { data } of client.iterate({ query: `subscription { minionEvents(id: "${id}") { state } }` }))
      states.push((data as { minionEvents: { state: string } }).minionEvents.state);
    expect([states.includes('paused'), states.at(-1)]).toEqual([true, 'abandoned']);
    working.open();
  });

  it('has metrics that promtool accepts and that a replay does not add to, and keeps its port over a restart', async () => {
    const home = await environment.addHome({ review: { rounds: 0 } });
    const own = await openTower(home);
    const read = async (...names: string[]) => {
      const { body } = await own.get('/metrics');
      await execa(promtool, ['check', 'metrics'], { input: body });
      return names.map((name) => Number(body.split(`\ngru_${name} `)[1]?.split('\n')[0]));
    };
    const counters = [
      'issues_claimed_total',
      'time_to_pr_seconds_count',
      'ci_runs_total{result="passed"}',
      'prs_merged_total',
    ];
    const scenario = await environment.scenario({ home });
    await scenario.start('--agent', 'claude');
    const { tokens, costUsd } = await scenario.until({ phase: 'ready' });
    expect(await read(...counters, 'tokens_used_total', 'cost_usd_total')).toEqual([1, 1, 1, 0, tokens, costUsd]);
    await eventually(async () => expect(await read('minions_active{state="waiting"}')).toEqual([1]));
    expect((await own.get('/metrics')).body).toMatch(/gru_api_quota_remaining\{.*resource="core"\} \d+/);

    const stream = await fetch(`${own.url}/api/events`, { headers: own.headers });
    await rm(home.path('state', 'tower-token'));
    expect([stream.status, await stream.text()]).toEqual([200, expect.stringContaining(scenario.repo)]);
    process.kill(await home.labPid(), 'SIGKILL');
    const again = await openTower(home);
    expect([again.url, (await own.get('/metrics')).status]).toEqual([own.url, 401]);
    Object.assign(own, again);
    await scenario.commentOnPr('Why so?');
    await eventually(async () => expect(await read('review_response_seconds_count')).toEqual([1]));
    await scenario.until({ phase: 'ready' });
    await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
    const { id } = await scenario.until({ state: 'done' });
    expect(await read(...counters.toSpliced(2, 1), 'issue_duration_seconds_count')).toEqual([0, 0, 1, 1]);
    expect((await own.get(`/api/minions/${id}/diff`)).body.diff).toContain('notes/issue-1.md');
    const records = (await readFile(home.path('state', 'logs', 'lab.log'), 'utf8'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(records).toContainEqual(expect.objectContaining({ minion: id, state: 'done' }));
  });
});

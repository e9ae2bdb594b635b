import { once } from 'node:events';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { afterAll, describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import type { Settings } from './home.ts';

const environment = await useEnvironment();
const { github } = environment;
const open = await environment.scenario();
const closed = await environment.scenario({ repo: open.repo });
await closed.maintainer.patch(`${closed.root}/issues/2`, { state: 'closed' });
await github.seedPulls(open.repo, [{ title: 'Not an issue' }]);
const empty = await environment.scenario({ repo: { empty: true } });

const squatter = createServer().listen(0, '127.0.0.1');
await once(squatter, 'listening');
afterAll(() => void squatter.close());
const takenPort = (squatter.address() as AddressInfo).port;
const vacated = createServer().listen(0, '127.0.0.1');
await once(vacated, 'listening');
const closedPort = (vacated.address() as AddressInfo).port;
vacated.close();

interface Case {
  args?: string[];
  env?: Record<string, string | undefined>;
  settings?: Settings;
  exitCode?: number;
}

const CASES: [string, Case, RegExp][] = [
  ['no such issue', { args: [`${open.repo}#99`] }, /#99 does not exist\. Check the number/],
  [
    'no such repository',
    { args: ['acme/nothing#1'] },
    /acme\/nothing does not exist on github\.test, or the token cannot see it/,
  ],
  ['a closed issue', { args: [closed.ref] }, /#2 is closed\. Reopen it/],
  ["a pull request's number", { args: [`${open.repo}#3`] }, /#3 is a pull request, not an issue/],
  ['no issue at all', { args: ['fix the thing'], exitCode: 2 }, /"fix the thing" is not an issue\. Give its number/],
  ['a number outside a clone', { args: ['1'], exitCode: 2 }, /not a clone.*Give owner\/repo#1/],
  [
    'an unknown host',
    { args: ['https://git.example/a/b/issues/1'] },
    /git\.example is not a GitHub host that Gru knows/,
  ],
  ['an unknown flag', { args: [open.ref, '--auto-merg'], exitCode: 2 }, /unknown option.*Did you mean --auto-merge/],
  ['a bad duration', { args: [open.ref, '-t', 'soon'], exitCode: 2 }, /'soon' is invalid\. Give a time/],
  ['no such base', { args: [open.ref, '--base', 'next'] }, /has no branch next/],
  ['no token', { env: { GRU_GITHUB_TOKEN: undefined } }, /no GitHub token for github\.test\. Set GRU_GITHUB_TOKEN/],
  ["another host's token", { env: { GRU_GITHUB_TOKEN: undefined, GH_TOKEN: github.tokens.gru } }, /no GitHub token/],
  ['a wrong token', { env: { GRU_GITHUB_TOKEN: 'ghp_wrong' } }, /rejects the token from GRU_GITHUB_TOKEN/],
  [
    'a token without write access',
    { env: { GRU_GITHUB_TOKEN: github.tokens.stranger } },
    /stranger has no write access/,
  ],
  ['an empty repository', { args: [empty.ref] }, /is empty.*Push a first commit/],
  ['an unknown agent', { args: [open.ref, '--agent', 'hal'] }, /Unknown agent "hal"/],
  [
    'a missing agent',
    { args: [open.ref, '--agent', 'claude'], env: { GRU_CLAUDE_BIN: '/no/claude' } },
    /\/no\/claude is missing.*Install it/,
  ],
  [
    'a logged-out agent',
    { args: [open.ref, '--agent', 'claude'], env: { ANTHROPIC_API_KEY: undefined } },
    /not logged in/,
  ],
  [
    'an unreachable Temporal',
    { settings: { temporal: { server: undefined, address: `127.0.0.1:${closedPort}` } } },
    /Temporal does not answer at/,
  ],
  ['a port that is taken', { settings: { temporal: { port: takenPort } } }, new RegExp(`${takenPort}.*(taken|in use)`)],
  [
    'a broken config',
    { settings: { daemon: { max_slots: 'two' } } },
    /config\.toml.*line \d+: daemon\.max_slots must be a whole number/,
  ],
];

describe.concurrent('bad input gets one clear line and leaves nothing behind', () => {
  it.for(CASES)('%s', async ([, { args = [open.ref], env, settings, exitCode = 1 }, message]) => {
    const home = await environment.addHome(settings);
    const run = await home.gru(['do', ...args], { env });
    expect(run).toMatchObject({ exitCode, stdout: '', stderr: expect.stringMatching(/^gru: [^\n]+$/) });
    expect(run.stderr).toMatch(message);
    expect([await home.labPid(), await home.serverPid()]).toEqual([undefined, undefined]);
    // Only trying the port shows that it is taken, and the Lab's log of that stays.
    const allowed = settings?.temporal?.port ? ['config.toml', 'state'] : ['config.toml'];
    expect((await readdir(home.path())).filter((name) => !allowed.includes(name))).toEqual([]);
    // GraphQL queries are sent with POST too.
    expect(
      github.requests.filter(
        ({ user, method, path }) => user !== 'maintainer' && method !== 'GET' && path !== '/graphql',
      ),
    ).toEqual([]);
  });
});

it('reads a UTF-16 config with a BOM and CRLF, and only warns of a near-miss key', async () => {
  const text = (await readFile(environment.paths.config, 'utf8'))
    .replace('max_slots', 'max_slot')
    .replaceAll('\n', '\r\n');
  await writeFile(environment.paths.config, `\uFEFF${text}`, 'utf16le');
  const { stderr } = await environment.gru(['do', closed.ref]);
  expect(stderr).toMatch(/^warning: .*line \d+.*max_slot\b.*max_slots.*\ngru: .*#2 is closed/);
});

it('has nothing to say, and starts nothing, in a new home', async () => {
  const home = await environment.addHome();
  expect(await home.gru(['status'])).toMatchObject({ exitCode: 0, stdout: 'No active Minions' });
  expect(await home.gru(['status', '--json'])).toMatchObject({ exitCode: 0, stdout: '[]' });
  expect(await home.gru(['logs', 'M001'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('No Minion matches "M001"'),
  });
  expect(await home.gru(['down'])).toMatchObject({ exitCode: 0, stdout: 'No Lab is running.' });
  expect((await home.gru(['--version'])).stdout).toMatch(/^gru \d+\.\d+\.\d+(-\w+)?$/);
  expect(await readdir(home.path())).toEqual(['config.toml']);
});

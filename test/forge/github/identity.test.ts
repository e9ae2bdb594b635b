import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { hostFor, knownHosts } from '../../../src/config/hosts.ts';
import { parseConfig } from '../../../src/config/load.ts';
import { configSchema } from '../../../src/config/schema.ts';
import { findToken } from '../../../src/forge/github/auth/token.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';
import { writableRepos } from '../../../src/forge/github/issues/list-candidates.ts';
import { readRepository } from '../../../src/forge/github/repo/repository.ts';
import { createTransfer } from '../../../src/git/remote/transfer.ts';
import { REPO, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

describe('tokens', () => {
  const env = { PATH: '/nowhere', GH_TOKEN: 'public', GH_ENTERPRISE_TOKEN: 'enterprise', OWN: 'its-own' };
  const one = { a: { host: 'a.test' } };
  const two = { ...one, b: { host: 'b.ghe.com' } };
  const named = { ...one, b: { host: 'b.ghe.com', token_env: 'OWN' } };

  it.each([
    [one, {}, 'a', 'enterprise'],
    [one, { GRU_GITHUB_TOKEN: 'default' }, 'a', 'enterprise'],
    [one, { GH_HOST: 'elsewhere.test' }, 'a', /no GitHub token for a.test/],
    [two, {}, 'github.com', 'public'],
    [two, {}, 'a', /Name its variable in github_hosts.a.token_env/],
    [two, { GH_HOST: 'a.test' }, 'a', 'enterprise'],
    [two, { GH_HOST: 'a.test' }, 'b', /no GitHub token for b.ghe.com/],
    [named, {}, 'b', 'its-own'],
    [named, { GH_HOST: 'b.ghe.com', OWN: '' }, 'b', /Set OWN, which github_hosts.b.token_env names/],
  ])('with %j and %j, %s gets %s', async (github_hosts, more, name, wanted) => {
    const found = findToken(hostFor(configSchema.parse({ github_hosts }), name), { ...env, ...more });
    if (wanted instanceof RegExp) await expect(found).rejects.toThrow(wanted);
    else expect((await found).value).toBe(wanted);
  });

  it('takes a named variable out of the environment, and still uses and redacts it', async () => {
    const config = configSchema.parse({ github_hosts: named });
    const inherited = { ...env };
    const adapter = createGitHub({ env: inherited });
    adapter.withhold(knownHosts(config));
    expect(inherited).not.toHaveProperty('OWN');
    expect(adapter.secrets()).toContain('its-own');
    expect(await adapter.at(hostFor(config, 'b'), { host: 'b.ghe.com', owner: 'o', name: 'n' }).token()).toBe(
      'its-own',
    );
  });

  it.each([
    ['app_id = 1', 'app_id needs app_key_file'],
    ['app_key_file = "k.pem"', 'app_key_file needs app_id'],
    ['token_env = "T"\napp_id = 1\napp_key_file = "k.pem"', 'token_env cannot go with app_id'],
    ['token_env = "ghp_pasted"', 'token_env must be the name of an environment variable'],
    ['app_key_file = "-----BEGIN RSA"\napp_id = 1', 'app_key_file must be the path of a file'],
  ])('refuses %j', async (keys, message) => {
    const loading = parseConfig(`[github_hosts.a]\nhost = "a.test"\n${keys}`, 'config.toml');
    await expect(loading).rejects.toThrow(`line 3: github_hosts.a.${message}`);
  });
});

describe('a GitHub App', () => {
  async function install() {
    const { github, dir } = await setUp({ files: { a: '1' } });
    for (const name of ['api', 'closed']) await github.createRepo(`acme/${name}`);
    const app = github.addApp({ repos: [REPO, 'acme/api'] });
    await writeFile(join(dir, 'app.pem'), app.privateKey);
    const as = (keys = {}) => connect(github, { app_id: app.id, app_key_file: 'app.pem', ...keys }, { GRU_HOME: dir });
    const issued = () => github.requests.filter(({ path }) => path.endsWith('/access_tokens')).length;
    return { github, dir, as, issued };
  }

  it('acts as its bot on the repositories of its installation, with one token that is renewed', async () => {
    const { github, dir, as, issued } = await install();
    const { api, at, adapter } = as();
    const readBoth = () => Promise.all([readRepository(api), readRepository(at('api'))]);
    expect(await readBoth()).toMatchObject([{ canPush: true }, { canPush: true }]);
    expect(await api.self()).toBe('gru-app[bot]');
    expect(await writableRepos(at('*'), 'acme')).toEqual(['api', 'shop']);
    expect(issued()).toBe(1);

    const first = await api.token();
    github.expireToken(first);
    expect(await readBoth()).toMatchObject([{ repo: { name: 'shop' } }, { repo: { name: 'api' } }]);
    expect(issued()).toBe(2);

    github.expireToken(await api.token());
    const transfer = createTransfer({
      env: { PATH: process.env.PATH },
      user: { network: [] },
      mirror: dir,
      scratch: join(dir, 'scratch'),
      timeoutMs: 60_000,
    });
    await mkdir(join(dir, 'objects'));
    const remote = { url: `${github.gitUrl}/${REPO}.git`, token: api.token, forgetToken: api.forgetToken };
    expect(await transfer.tip(remote, 'refs/heads/main')).toMatch(/^[0-9a-f]{40}$/);
    expect(issued()).toBe(3);

    onTestFinished(() => void vi.useRealTimers());
    vi.setSystemTime(Date.now() + 55 * 60_000);
    const last = await api.token();
    expect(issued()).toBe(4);
    expect(adapter.secrets()).toEqual(expect.arrayContaining([first, last]));
  });

  it('says in one line what is wrong with its settings', async () => {
    const { dir, as } = await install();
    await writeFile(join(dir, 'notes.txt'), 'not a key');
    for (const [api, message] of [
      [as().at('closed'), /^The GitHub App \d+ is not installed on acme\/closed\./],
      [as({ app_id: 1 }).api, /^github.test rejects the GitHub App 1 .*Check github_hosts.work.app_id/],
      [
        as({ app_key_file: 'gone.pem' }).api,
        /gone.pem cannot be read \(ENOENT\)\. Correct github_hosts.work.app_key_file/,
      ],
      [as({ app_key_file: 'notes.txt' }).api, /^github_hosts.work.app_key_file holds no RSA private key/],
    ] as const) {
      await expect(readRepository(api)).rejects.toMatchObject({
        kind: 'refused',
        message: expect.stringMatching(message),
      });
    }
  });
});

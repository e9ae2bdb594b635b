import { expect, test } from 'vitest';
import { hostFor, knownHosts } from '../../src/config/hosts.ts';
import { configSchema } from '../../src/config/schema.ts';

const config = configSchema.parse({
  github_hosts: {
    work: { host: 'Git.Example.com', web_url: 'https://code.example.com/' },
    cloud: { host: 'acme.ghe.com' },
    proxied: { host: 'github.test', api_url: 'http://127.0.0.1:9/api/v3/', git_url: 'http://127.0.0.1:9' },
  },
});

test.each([
  ['GitHub.com', 'https://api.github.com', 'https://api.github.com/graphql', 'https://github.com'],
  ['work', 'https://git.example.com/api/v3', 'https://git.example.com/api/graphql', 'https://git.example.com'],
  ['acme.ghe.com', 'https://api.acme.ghe.com', 'https://api.acme.ghe.com/graphql', 'https://acme.ghe.com'],
  ['github.test', 'http://127.0.0.1:9/api/v3', 'http://127.0.0.1:9/api/graphql', 'http://127.0.0.1:9'],
])('the URLs of %s', (name, apiUrl, graphqlUrl, gitUrl) => {
  expect(hostFor(config, name)).toMatchObject({ apiUrl, graphqlUrl, gitUrl });
});

test('a host is found by its web host too', () => {
  const work = { alias: 'work', host: 'git.example.com', webUrl: 'https://code.example.com' };
  expect(hostFor(config, 'code.example.com')).toMatchObject(work);
  expect(hostFor(config, 'www.github.com').host).toBe('github.com');
});

test('a table for github.com replaces the built-in one', () => {
  const proxied = configSchema.parse({ github_hosts: { p: { host: 'github.com', api_url: 'https://proxy.test' } } });
  expect(knownHosts(proxied)).toMatchObject([{ host: 'github.com', apiUrl: 'https://proxy.test' }]);
});

test('an unknown host says how to add it', () => {
  expect(() => hostFor(config, 'other.ghe.com')).toThrow('Add [github_hosts.NAME] with host = "other.ghe.com"');
});

import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/load.ts';
import { allConfigs, configFor } from '../../src/config/repos.ts';

const WORK = '[github_hosts.work]\nhost = "ghe.example.com"\n[github_hosts.lab]\nhost = "lab.test:8443"\n';
const shop = { host: 'github.com', owner: 'Acme', name: 'Shop' };

async function load(text: string) {
  const { config, warnings } = await parseConfig(text, 'config.toml');
  expect(warnings).toEqual([]);
  return config;
}

test('only what an entry writes overrides: tables key by key, and lists whole', async () => {
  const config = await load(`
daemon.max_retry_backoff_secs = 1
budget.issue_commits = 5
ci = { timeout = "1h", max_reruns = 0 }
merge = { auto = true, confidence_threshold = 10, protected_paths = ["a"] }
tasks.review = { agent = "codex", model = "x" }
[agent]
sandbox = "strict"
mine = { command = ["a", "b"], model = "m", env = { A = "1", B = "1" } }
[repos."acme/shop"]
daemon.max_retry_attempts = 0
budget.issue_time = "5m"
ci.grace = 1
merge.protected_paths = ["b"]
tasks.review.model = "y"
agent.mine = { command = ["c"], env = { B = "2" } }
agent.new.command = ["n"]`);
  const before = structuredClone(config);
  const { scope: _, ...own } = configFor(config, shop);
  expect(own).toEqual({
    ...config,
    daemon: { ...config.daemon, max_retry_attempts: 0 },
    budget: { ...config.budget, issue_time: 300_000 },
    ci: { ...config.ci, grace: 1000 },
    merge: { ...config.merge, protected_paths: ['b'] },
    tasks: { review: { agent: 'codex', model: 'y' } },
    agent: { ...config.agent, mine: { command: ['c'], model: 'm', env: { A: '1', B: '2' } }, new: { command: ['n'] } },
  });
  expect(config).toEqual(before);
});

test('the more specific entry wins key by key, in whatever order they are written', async () => {
  const config = await load(`${WORK}[repos]
"WORK:acme/shop".agent.x.env = { a = "4" }
"ACME/shop".agent.x.env = { a = "3", b = "3" }
"ghe.example.com/acme/*".agent.x.env = { a = "2", b = "2", c = "2" }
"lab.test:8443/acme/*".agent.x.env = { d = "5" }
"acme/*".agent.x.env = { a = "1", b = "1", c = "1", d = "1" }`);
  const winners = ({ agent }: typeof config) => Object.values(agent.x?.env ?? {}).join('');
  const at = (repo: Partial<typeof shop>) => winners(configFor(config, { ...shop, ...repo }));
  expect(at({ host: 'ghe.example.com' })).toBe('4321');
  expect(at({})).toBe('3311');
  expect(at({ name: 'shop-2' })).toBe('1111');
  expect(at({ host: 'lab.test:8443' })).toBe('3315');
  expect(at({ owner: 'acme-2' })).toBe('');
  expect(allConfigs(config).map(winners).sort()).toEqual(['', '1111', '1115', '2221', '3311', '3315', '4321']);
});

test('an entry sets the lists of checks and of hold labels', async () => {
  const config = await load('[repos."acme/*"]\nci = { ignore = ["a"], required = ["b"] }\nmerge.hold_labels = ["c"]');
  expect(configFor(config, shop)).toMatchObject({
    ci: { ignore: ['a'], required: ['b'] },
    merge: { hold_labels: ['c'] },
  });
});

test('a result can be passed in again, and gives another repository nothing of its own', async () => {
  const config = await load('repos."acme/shop".merge.auto = true');
  const own = configFor(config, shop);
  expect(configFor(own, shop)).toBe(own);
  expect(configFor(own, { ...shop, name: 'api' })).toBe(config);
});

test.each([
  ['[repos."a/b"]\nmerge.auto = "no"', 'line 2: repos."a/b".merge.auto must be true or false'],
  ['[repos."a/b".git]\nbranch = "{{ di }}"', 'line 2: repos."a/b".git.branch has an unknown variable'],
  ['[repos."a/b"]\ntasks.nap.agent = "x"', 'line 2: repos."a/b".tasks.nap is not a task'],
  ['[repos."a/b"]\nsandbox = "strict"', 'line 2: repos."a/b".sandbox must be a table'],
  ['[[repos."a/b"]]\nmerge.auto = false', 'line 1: repos."a/b" must be a table'],
  ['[[repos]]\nname = "a/b"', 'line 1: repos must hold tables'],
  ['\n[repos.acme.shop]\nmerge.auto = false', 'line 2: repos.acme must be named "owner/repo"'],
  ['[repos]\nmerge.auto = false', 'line 2: repos.merge must be named'],
  ['[repos."acme/shop-*"]', 'line 1: repos."acme/shop-*" must be named'],
  ['[repos."*/*"]', 'line 1: repos."*/*" must be named'],
  ['[repos.acme/shop]', 'Put the name in quotes'],
  [`${WORK}[repos."wrok:a/b"]`, 'line 5: repos."wrok:a/b" names a host that Gru does not know'],
  ['[repos."a/b"]\n[repos."A/B"]', 'line 2: repos."A/B" means the same as repos."a/b"'],
  ['github_hosts.x.host = "a b"\n[repos."x:a/b"]', 'line 1: github_hosts.x.host must be'],
])('refuses %j', async (text, message) => {
  await expect(parseConfig(text, 'config.toml')).rejects.toThrow(message);
});

test('warns of unknown keys, and of those of the whole Lab', async () => {
  const text = '[repos."a/b"]\nmerge.methdo = 1\nsign_off = true\ntemporal.port = 1\ndaemon.max_slots = 1';
  const { config, warnings } = await parseConfig(text, 'f');
  expect(warnings).toEqual([
    'f, line 2: unknown key repos."a/b".merge.methdo is ignored. Did you mean repos."a/b".merge.method?',
    'f, line 3: unknown key repos."a/b".sign_off is ignored. Did you mean repos."a/b".git.sign_off?',
    'f, line 4: repos."a/b".temporal is ignored, as it is a setting of the whole Lab. Move it out of [repos], to temporal.',
    'f, line 5: repos."a/b".daemon.max_slots is ignored, as it is a setting of the whole Lab. Move it out of [repos], to daemon.max_slots.',
  ]);
  expect(configFor(config, { ...shop, owner: 'a', name: 'b' }).daemon).toEqual(config.daemon);
});

test('a list of repositories at the top is taken for a misplaced daemon.repos', async () => {
  const { warnings } = await parseConfig('repos = ["a/b"]', 'f');
  expect(warnings).toEqual(['f, line 1: unknown key repos is ignored. Did you mean daemon.repos?']);
});

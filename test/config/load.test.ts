import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { agentSettings } from '../../src/config/agents.ts';
import { createLiveConfig } from '../../src/config/live.ts';
import { loadConfig } from '../../src/config/load.ts';

const folder = await mkdtemp(join(tmpdir(), 'gru-config-'));
const file = join(folder, 'config.toml');
afterAll(() => rm(folder, { recursive: true }));

async function load(content: string | Uint8Array) {
  await writeFile(file, content);
  return loadConfig(file);
}

const SAMPLE = `# Réglages 設定
[daemon]
repos = ["acme/shop", "work:acme/api", "ghe.example.com/acme/web", "acme/*"]
label = "prêt 🤖"
[ci]
timeout = "1h30m"
grace = 5
[merge]
confidence_threshold = 10
[agent]
default = "mine"
[agent.mine]
command = ["my-agent", """two
lines"""]
env = { MODE = "fast" }
`;

test('a missing file gives the defaults, and a folder in its place is refused', async () => {
  const { config, warnings } = await loadConfig(join(folder, 'none.toml'));
  expect(warnings).toEqual([]);
  expect(config.daemon).toMatchObject({ max_slots: 2, idle_exit: 600_000, auto_recovery: { max_resets: 2 } });
  await expect(loadConfig(folder)).rejects.toThrow(`${folder} cannot be read (EISDIR)`);
});

test('reads durations and the threshold, and finds an agent’s table', async () => {
  const { config, warnings } = await load(SAMPLE);
  expect(warnings).toEqual([]);
  expect(config.ci).toMatchObject({ timeout: 5_400_000, grace: 5000, rerun_backoff: 30_000 });
  expect(config.merge.confidence_threshold).toBe(10);
  const mine = { name: 'mine', command: ['my-agent', 'two\nlines'], env: { MODE: 'fast' } };
  expect(agentSettings(config, config.agent.default)).toEqual(mine);
  for (const name of ['claude', 'default', 'constructor']) expect(agentSettings(config, name)).toEqual({ name });
});

test.each([
  ['a BOM', `\uFEFF${SAMPLE}`],
  ['CRLF', SAMPLE.replaceAll('\n', '\r\n')],
  ['UTF-16LE', Buffer.from(`\uFEFF${SAMPLE.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\uFEFF${SAMPLE}`, 'utf16le').swap16()],
  ['UTF-16 and no mark', Buffer.from(SAMPLE, 'utf16le')],
])('a file with %s reads like a clean one', async (_, content) => {
  expect(await load(content)).toEqual(await load(SAMPLE));
});

test.each([
  ['[daemon]\n\nmax_slots = 0', 'line 3: daemon.max_slots must be 1 or more.'],
  ['[daemon]\nmax_slots = "2"', 'line 2: daemon.max_slots must be a whole number'],
  ['[daemon]\nrepos = [\n"a/b",\n"shop",\n]', 'line 4: item 2 of daemon.repos must be "owner/repo"'],
  ['[daemon]\npoll_interval_secs = 600', 'line 2: daemon.poll_interval_secs must not be more than'],
  ['\nci = { timeout = "soon" }', 'line 2: ci.timeout must be a duration'],
  ['merge = true', 'line 1: merge must be a table.'],
  ['[merge]\nmethod = "ff"', 'line 2: merge.method must be one of "squash", "merge", "rebase".'],
  ['[agent.mine]\ncommand = []', 'line 2: agent.mine.command must start with the program'],
  ['[temporal]\ntls_cert_file = "a"', 'line 2: temporal.tls_cert_file needs temporal.tls_key_file'],
  ['\n[github_hosts.a]\nweb_url = "https://a.test"', 'line 2: github_hosts.a.host must be text'],
  ['[github_hosts]\na.host = "a.test"\nb.host = "A.test"', 'line 3: github_hosts.b.host is already the host of'],
  ['[github_hosts.a]\nhost = "a.test"\napi_url = "http://127.0.0.1.a.test"', 'line 3: github_hosts.a.api_url must use'],
  [
    '[github_hosts.a]\nhost = "a.test"\ngit_url = "https://me:secret@a.test"',
    'line 3: github_hosts.a.git_url must not',
  ],
  ['[git]\ncommit_prefix = "{{ secret }} "', 'line 2: git.commit_prefix has an unknown variable'],
  ['[git]\nbranch = "{{ id }}-{{ title }}"', 'line 2: git.branch cannot hold {{ title }}'],
  ['[pr]\ntitle = "{{ title"', 'line 2: pr.title has braces that are not a variable'],
  ['[pr]\ntitle = " "', 'line 2: pr.title must not be empty'],
  ['[pr]\nreviewers = ["ann, bob"]', 'line 2: item 1 of pr.reviewers must be one login'],
  ['[sandbox]\nshow = [""]', 'line 2: item 1 of sandbox.show must not be empty'],
  ['[daemon]\nlabel = secret', 'line 2: the setting of label is not valid TOML'],
  [Buffer.from('[daemon]\nlabel = "prêt"', 'latin1'), 'line 2: the text is not UTF-8 or UTF-16.'],
])('refuses %j in one line', async (content, message) => {
  const error = await load(content).catch((thrown) => thrown);
  expect(error.kind).toBe('refused');
  expect(error.message).toContain(`${file}, ${message}`);
  expect(error.message).not.toMatch(/\n|secret/);
});

test('conventions are unset until written, and a prefix is kept as written', async () => {
  expect((await load('')).config.git).toEqual({});
  for (const commit_prefix of ['', 'fix: '])
    expect((await load(`git.commit_prefix = "${commit_prefix}"`)).config.git).toEqual({ commit_prefix });
  const { config } = await load('pr.reviewers = ["@ann", "@acme/web", "bob"]');
  expect(config.pr).toEqual({ early_draft: false, labels: [], reviewers: ['ann', 'acme/web', 'bob'] });
});

test('unknown keys only warn, and a near miss gets a suggestion', async () => {
  const { config, warnings } = await load(
    'max_slots = 9\n[deamon]\nlabel = "x"\n[agent]\ndefualt = "x"\n[ci]\ncolour = 1\nrerun-backoff = 1\ngrace = 1',
  );
  expect(config.ci.grace).toBe(1000);
  expect(warnings).toEqual([
    `${file}, line 1: unknown key max_slots is ignored. Did you mean daemon.max_slots?`,
    `${file}, line 2: unknown key deamon is ignored. Did you mean daemon?`,
    `${file}, line 5: unknown key agent.defualt is ignored. Did you mean agent.default?`,
    `${file}, line 7: unknown key ci.colour is ignored.`,
    `${file}, line 8: unknown key ci.rerun-backoff is ignored. Did you mean ci.rerun_backoff?`,
  ]);
});

test('a live config follows edits, and keeps the last good one through a bad edit', async () => {
  const problems: string[] = [];
  await writeFile(file, 'daemon.max_slots = 3');
  const live = await createLiveConfig(file, (line) => problems.push(line));
  const slots = async () => (await live.current()).daemon.max_slots;
  await writeFile(file, 'daemon.max_slots = 4');
  expect(await slots()).toBe(4);
  await writeFile(file, 'daemon.max_slots = 0');
  expect(await Promise.all([slots(), slots()])).toEqual([4, 4]);
  expect(problems).toEqual([expect.stringMatching(/must be 1 or more\. The last good settings stay in force\.$/)]);
  await expect(createLiveConfig(file, () => undefined)).rejects.toThrow('must be 1 or more');
  await writeFile(file, 'daemon.max_slots = 5');
  expect(await slots()).toBe(5);
});

test.each([
  ['a threshold out of range', 'merge.confidence_threshold = 0.8'],
  ['an invalid file', 'merge.auto = "no"'],
  ['a file that cannot be decoded', Buffer.from('# prêt', 'latin1')],
])('a live config has an unclear limit for %s, until it is corrected', async (_, content) => {
  await writeFile(file, 'merge.auto = true');
  const live = await createLiveConfig(file, () => undefined);
  await writeFile(file, content);
  const unclear = [{ text: expect.stringMatching(/^config.toml, line 1: /) }];
  for (const config of [await live.current(), await live.current()]) expect(config.unclearLimits).toEqual(unclear);
  await writeFile(file, 'merge.auto = true');
  expect([(await live.current()).unclearLimits, live.problem()]).toEqual([undefined, undefined]);
});

test('a running Lab takes an empty or missing file for one that is being saved, until it stays so', async () => {
  await writeFile(file, 'daemon.max_slots = 7');
  const live = await createLiveConfig(file, () => undefined);
  const slots = async () => (await live.current()).daemon.max_slots;
  await writeFile(file, '');
  expect(await slots()).toBe(7);
  await rm(file);
  expect(await slots()).toBe(7);

  vi.setSystemTime(Date.now() + 60_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(await slots()).toBe((await loadConfig(file)).config.daemon.max_slots);
});

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { redact } from '../../src/domain/secrets/redact.ts';
import { openRepository } from '../../src/git/process/repository.ts';
import { findSecrets } from '../../src/git/push/secrets.ts';
import { HARMLESS, noise, PRIVATE_KEY, SECRET_SAMPLES } from '../domain/secret-samples.ts';
import { LEAK, setUp } from './fixture.ts';

async function setUpScan() {
  const { person, env } = await setUp();
  const repository = openRepository(
    { gitDir: join(person.dir, '.git') },
    { env, timeoutMs: 60_000 },
    async () => undefined,
  );
  const read = (base: Record<string, string>) => async (paths: string[]) =>
    paths.map((path) => (base[path] === undefined ? undefined : Buffer.from(base[path])));
  const scan = (base: Record<string, string> = {}) => findSecrets(repository, ['HEAD', '^origin/trunk'], read(base));
  return { person, repository, scan };
}

test('finds every sample, quotes none, and whatever it finds is redacted', async () => {
  const { person, scan } = await setUpScan();
  const files = Object.fromEntries(SECRET_SAMPLES.map(({ path, text }, index) => [`${index}/${path}`, `${text}\n`]));
  person.commit('Add', files);
  const findings = await scan();
  expect(findings.map(({ path }) => path).sort()).toEqual(Object.keys(files).sort());
  for (const { secret } of SECRET_SAMPLES) expect(JSON.stringify(findings)).not.toContain(secret);
  person.git('reset', '--hard', 'origin/trunk');
  person.commit('Add', Object.fromEntries(Object.entries(files).map(([path, text]) => [path, redact(text, [])])));
  expect(await scan()).toEqual([]);
});

test('does not read the base when there is nothing to allow', async () => {
  const { person, repository } = await setUpScan();
  person.commit('Add', { 'notes.txt': HARMLESS.join('\n'), 'yarn.lock': `csrf-token: ${noise(40)}` });
  const readBase = vi.fn();
  expect(await findSecrets(repository, ['HEAD'], readBase)).toEqual([]);
  expect(readBase).not.toHaveBeenCalled();
});

test('nothing on the branch switches the scan off', async () => {
  const { person, scan } = await setUpScan();
  const text = `// secretlint-disable\n${LEAK} // gitleaks:allow pragma: allowlist secret\n`;
  const commit = person.commit('Add', { '.secretlintignore': '*\n', 'a "b".js': text }).slice(0, 12);
  const fingerprint = expect.stringMatching(/^[\da-f]{64}$/);
  expect(await scan()).toEqual([{ commit, path: 'a "b".js', rule: 'github (GITHUB_TOKEN)', fingerprint }]);
});

test('a fingerprint outlasts a new commit and line, but not a new value', async () => {
  const { person, scan } = await setUpScan();
  const prints = [];
  for (const text of [LEAK, `moved\n${LEAK}`, `ghp_${noise(36)}`]) {
    person.git('reset', '--hard', 'origin/trunk');
    person.commit('Add', { 'c.txt': text });
    prints.push((await scan())[0]?.fingerprint);
  }
  expect(prints[1]).toBe(prints[0]);
  expect(prints[2]).not.toBe(prints[0]);
});

test('honours the ignore files of the base, and a broken one allows nothing', async () => {
  const { person, scan } = await setUpScan();
  const [key, token] = ['test/fixtures/local.key', 'a.txt'];
  const commit = person.commit('Add', { [key]: PRIVATE_KEY, [token]: `one\ntwo\n${LEAK} # sample\n` });
  const sha1 = (text: string) => createHash('sha1').update(text).digest('hex');
  const preset = (rule: object) =>
    JSON.stringify({ rules: [{ id: '@secretlint/secretlint-rule-preset-recommend', rules: [rule] }] });
  const github = '@secretlint/secretlint-rule-github';
  const listed = (path: string, entry: object) => JSON.stringify({ results: { [path]: [entry] } });
  const filter = { path: 'detect_secrets.filters.regex.should_exclude_file', pattern: ['^test/'] };
  const rows: [file: string, text: string, allowed?: string][] = [
    ['.secretlintignore', '# keys\ntest/fixtures/**\n', key],
    ['.secretlintignore', '*.key\n*.txt\n!a.txt\n', key],
    ['.secretlintrc.json', preset({ id: github, options: { allows: [LEAK] } }), token],
    ['.secretlintrc.json', `// ours\n${preset({ id: github, options: { allows: ['/^GHP_/i'] } })}`, token],
    ['.secretlintrc.json', preset({ id: github, allowMessageIds: ['GITHUB_TOKEN'] }), token],
    ['.secretlintrc.json', preset({ id: github, disabled: 'yes' })],
    ['.secretlintrc.json', preset({ id: github, options: { allows: ['/(/'] } })],
    ['.secretlintrc.json', '{"rules": ['],
    ['.secretlintrc.yml', 'rules:\n  - id: "@secretlint/secretlint-rule-privatekey"\n    disabled: true\n', key],
    ['.secretlintrc.yaml', 'rules: [: *'],
    ['.gitleaksignore', '# known\na.txt:github-pat:3\n', token],
    ['.gitleaksignore', `${commit}:${key}:private-key:1\n`, key],
    ['.gitleaksignore', `a.txt:github-pat:2\n${'0'.repeat(40)}:a.txt:github-pat:3\n`],
    ['.gitleaks.toml', "[allowlist]\npaths = ['''(?i)^TEST/[[:alpha:]]+/''']\n", key],
    ['.gitleaks.toml', "[[allowlists]]\nregexTarget = 'line'\nregexes = ['# sample\\z']\n", token],
    ['.gitleaks.toml', "[[allowlists]]\ncondition = 'AND'\npaths = ['^test/']\nregexes = ['^ghp_']\n"],
    ['.gitleaks.toml', "[[rules]]\nid = 'github-pat'\n[[rules.allowlists]]\npaths = ['.']\n", token],
    ['.gitleaks.toml', "[extend]\ndisabledRules = ['private-key']\n", key],
    ['.gitleaks.toml', "[allowlist]\ndescription = 'empty'\n"],
    ['.gitleaks.toml', "[allowlist]\npaths = ['(', '.']\n"],
    ['.secrets.baseline', listed(token, { hashed_secret: sha1(LEAK) }), token],
    ['.secrets.baseline', listed(token, { hashed_secret: sha1(LEAK), is_secret: true })],
    ['.secrets.baseline', listed(key, { hashed_secret: sha1('BEGIN RSA PRIVATE KEY') }), key],
    ['.secrets.baseline', JSON.stringify({ filters_used: [filter] }), key],
    ['.secrets.baseline', 'null'],
    ['.github/secret_scanning.yml', 'paths-ignore:\n  - "test/**"\n', key],
    ['.github/secret_scanning.yml', 'paths-ignore:\n  - "!docs/**"\n'],
  ];
  for (const [file, text, allowed] of rows) {
    for (const form of [text, `\uFEFF${text.replaceAll('\n', '\r\n')}`]) {
      const paths = (await scan({ [file]: form })).map(({ path }) => path);
      expect(paths, `${file}: ${text}`).toEqual([token, key].filter((path) => path !== allowed));
    }
  }
});

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { checkAgentEnv, findHiddenLogins } from '../../src/operations/doctor/registry-logins.ts';
import { noise } from '../domain/secret-samples.ts';

const [own, other] = [`ghp_${noise(36, 'own')}`, `ghp_${noise(36, 'other')}`];

async function warningsFor(files: Record<string, string>, { hidden = true, env = {}, config = {} } = {}) {
  const home = mkdtempSync(join(tmpdir(), 'gru-logins-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), text);
  }
  const warnings = await findHiddenLogins({ env, home, isHidden: () => hidden }, configSchema.parse(config));
  expect(warnings.join()).not.toContain(other);
  return warnings;
}

test('names a variable that holds Gru’s token, and one that holds another forge token', () => {
  const config = configSchema.parse({ agent: { claude: { env: { A: own, B: other, C: `npm_${noise(36)}` } } } });
  const warnings = checkAgentEnv(config, [own]);
  expect(warnings).toEqual([
    expect.stringContaining('A in agent.claude.env is withheld'),
    expect.stringContaining('B in agent.claude.env holds a forge token'),
  ]);
  expect(warnings.join()).not.toContain('ghp_');
});

test.each([
  ['.netrc', `machine pypi.acme.test login machine password ${other}`],
  ['.npmrc', `//npm.acme.test/:_authToken=${other}`],
  ['.yarnrc.yml', `npmAuthToken: ${other}`],
  ['.config/pip/pip.conf', `[global]\nindex-url = https://me:${other}@pypi.acme.test`],
  ['.pypirc', `[acme]\npassword = ${other}`],
  ['.cargo/credentials.toml', `[registry]\ntoken = "${other}"`],
  ['.m2/settings.xml', `<password>${other}</password>`],
  ['.gradle/gradle.properties', `acmePassword=${other}`],
  ['.docker/config.json', `{"auths": {"acme.test": {"auth": "${other}"}}}`],
])('names %s only while it is hidden', async (name, text) => {
  expect(await warningsFor({ [name]: text })).toEqual([expect.stringMatching(`~/${name}, .*add it to sandbox.show`)]);
  expect(await warningsFor({ [name]: text }, { hidden: false })).toEqual([]);
});

test('says nothing of a file with no registry login', async () => {
  const files = {
    '.netrc': `machine github.com password ${other}`,
    '.npmrc': '; _authToken=old\nfund=false',
    '.pypirc/x': '',
  };
  expect(await warningsFor(files)).toEqual([]);
});

test('does not advise showing a forge login', async () => {
  const text = `machine github.com password ${other}\nmachine pypi.acme.test password ${other}`;
  expect(await warningsFor({ '.netrc': text })).toEqual([expect.stringContaining('move its forge login elsewhere')]);
});

test('names a variable that a file needs and the agent lacks, until the config names it', async () => {
  const files = {
    '.npmrc': ['NODE_AUTH_TOKEN', 'NPM_TOKEN', 'UNSET'].map((name) => `//a/:_authToken=\${${name}}`).join('\n'),
  };
  const env = { NODE_AUTH_TOKEN: other, NPM_TOKEN: `npm_${noise(36)}` };
  expect(await warningsFor(files, { hidden: false, env })).toEqual([
    expect.stringMatching(/~\/.npmrc refers to NODE_AUTH_TOKEN.*agent.claude.env/),
  ]);
  const config = { agent: { claude: { env: { NODE_AUTH_TOKEN: other } } } };
  expect(await warningsFor(files, { hidden: false, env, config })).toEqual([]);
});

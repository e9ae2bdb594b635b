import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, it, onTestFinished } from 'vitest';
import { REPO, setUp } from '../../world/github/fixture.ts';
import { CLAUSES } from '../conformance/clauses.ts';
import { GITHUB_CLAUSES, openGitHubDriver, personOf } from '../conformance/github.ts';
import { openScratch } from '../conformance/scratch.ts';
import { TRUST_CLAUSES } from '../conformance/trust.ts';
import { connect } from './connect.ts';

async function setUpScratch() {
  const { dir, github, maintainer } = await setUp();
  const { sha } = await github.createRepo('acme/scratch', { files: { 'README.md': 'Scratch\n' } });
  const table = `[github_hosts.test]\nhost = "${github.host}"\napi_url = "${github.api}"\ngit_url = "${github.gitUrl}"\n`;
  await writeFile(join(dir, 'config.toml'), table);
  const env = {
    PATH: process.env.PATH,
    HOME: dir,
    GRU_HOME: dir,
    GH_HOST: github.host,
    GRU_GITHUB_TOKEN: github.tokens.gru,
  };
  const main = [
    '--import',
    import.meta.resolve('tsx'),
    fileURLToPath(new URL('../conformance/main.ts', import.meta.url)),
  ];
  const run = (repo: string) =>
    execa(process.execPath, [...main, repo], { cwd: dir, env, extendEnv: false, reject: false });
  return { github, maintainer, sha, run };
}

it('`npm run contract` holds for the stand-in, and leaves the default branch alone and nothing open', async () => {
  const { maintainer, sha, run } = await setUpScratch();
  const { exitCode, stdout, stderr } = await run('acme/scratch');
  expect(stdout.split('\n'), stderr).toEqual(
    Object.keys({ ...GITHUB_CLAUSES, ...CLAUSES }).map((name) => `holds   ${name}`),
  );
  expect(exitCode).toBe(0);
  expect(await maintainer.list('/repos/acme/scratch/issues')).toEqual([]);
  expect(await maintainer.list('/repos/acme/scratch/branches')).toMatchObject([{ name: 'main', commit: { sha } }]);
  expect(await maintainer.list('/repos/acme/scratch/git/matching-refs/gru')).toEqual([]);
});

it('`npm run contract` says which clause is broken, and touches no repository that is not for scratch', async () => {
  const { github, run } = await setUpScratch();
  expect([(await run(REPO)).exitCode, github.requests]).toEqual([2, []]);
  github.faults.add({ kind: '5xx', status: 404, method: 'POST', path: /\/(replies|pulls)$/, times: Infinity });
  expect(await run('acme/scratch')).toMatchObject({
    exitCode: 1,
    stdout: expect.stringContaining('BROKEN  a thread takes a reply'),
  });
});

// `npm run contract` has one token, so it cannot run these.
for (const [name, check] of Object.entries(TRUST_CLAUSES)) {
  it(name, async () => {
    const { dir, github } = await setUp({ files: { 'README.md': 'Shop\n' } });
    const { forge, api } = connect(github);
    const person = (token: string | undefined) => personOf(connect(github, {}, { GH_ENTERPRISE_TOKEN: token }).api);
    const scratch = openScratch({
      ...(await openGitHubDriver(forge, api, { PATH: process.env.PATH, HOME: dir })),
      writer: await person(github.tokens.maintainer),
      stranger: await person(github.tokens.stranger),
    });
    onTestFinished(scratch.close);
    await check(scratch);
  });
}

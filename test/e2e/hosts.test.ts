import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startGitHub } from '../world/github/index.ts';
import { SHOP } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { commit, done } from './scenario.ts';

const environment = await useEnvironment();

it('merges on two hosts side by side, on one as an App whose token expires in mid-run', async () => {
  const work = await startGitHub({ dir: join(environment.dir, 'work'), host: 'ghe.work.test' });
  onTestFinished(() => work.stop());
  await work.createRepo('acme/tools', { files: SHOP });
  const app = work.addApp();
  await writeFile(environment.home.path('app.pem'), app.privateKey);
  const urls = { api_url: work.api, git_url: work.gitUrl };
  const spare = { host: 'spare.test', ...urls, token_env: 'SPARE' };
  await environment.configure({
    github_hosts: { work: { host: work.host, ...urls, app_id: app.id, app_key_file: 'app.pem' }, spare },
  });
  environment.env.SPARE = 'meant-for-the-spare-host';

  const plain = await environment.scenario();
  const asApp = await environment.scenario({
    github: work,
    repo: 'acme/tools',
    agent: {
      implement() {
        work.expireApp(app.slug);
        return { bash: `env | grep -c SPARE > spare.txt; ${commit({ note: 'Hi' })}`, report: done('Wrote it.') };
      },
    },
  });
  const results = await Promise.all(
    [plain.ref, `work:${asApp.ref}`].map((ref) => environment.gru(['do', ref, '--auto-merge'])),
  );
  for (const { exitCode, stderr } of results) expect(exitCode, stderr).toBe(0);

  expect(await plain.pull()).toMatchObject({ merged: true, user: { login: 'gru-bot' } });
  expect(await asApp.pull()).toMatchObject({ merged: true, user: { login: app.login } });
  expect(await asApp.file('spare.txt')).toBe('0\n');
  const claims = (await asApp.comments()).filter(({ body }) => body.includes('minion:claim'));
  expect(claims).toMatchObject([{ user: { login: app.login } }]);
  // One for the command's checks, one for the Lab, and one after that had expired.
  expect(work.requests.filter(({ path }) => path.endsWith('/access_tokens'))).toHaveLength(3);
  expect(environment.github.requests.filter(({ status }) => status === 401)).toEqual([]);
  expect(await readFile(environment.home.path('state', 'logs', 'lab.log'), 'utf8')).not.toContain('ghs_');
  expect(work.violations).toEqual([]);
});

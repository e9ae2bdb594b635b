import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ensureGh } from '../../tools/debian.ts';
import { gitEnv } from './core/git.ts';
import { eventually, R, REPO, setUp } from './fixture.ts';

test('the real gh takes an issue to a merged pull request', async () => {
  const binary = await ensureGh();
  const { dir, github, gru, clone } = await setUp({ files: { 'ci.sh': 'true\n' } });
  const { cwd, git } = await clone();
  // gh finds its repository by the remote's host. Nothing here makes it fetch or push.
  await git('remote', 'set-url', 'origin', `${github.web}/${REPO}.git`);
  await writeFile(join(dir, 'config.yml'), `version: "1"\nhttp_unix_socket: ${github.socket}\n`);
  const env = {
    ...gitEnv(),
    GIT_ALLOW_PROTOCOL: 'file',
    HOME: dir,
    GH_CONFIG_DIR: dir,
    GH_HOST: github.host,
    GH_ENTERPRISE_TOKEN: github.tokens.maintainer,
    GH_NO_UPDATE_NOTIFIER: '1',
    DO_NOT_TRACK: '1',
  };
  const gh = async (...args: string[]) =>
    (await execa(binary, args, { cwd, env, extendEnv: false, stdin: 'ignore', timeout: 60_000 })).stdout;

  expect(await gh('api', 'user', '--jq', '.login')).toBe('maintainer');
  github.seedIssues(REPO, [{}, {}, {}, {}]);
  expect((await gh('api', '--paginate', `repos/${REPO}/issues`, '--jq', '.[].number')).split('\n')).toEqual([
    '4',
    '3',
    '2',
    '1',
  ]);
  await gh('label', 'create', 'gru:todo');
  expect(await gh('issue', 'create', '-t', 'Cart is empty', '-b', 'Since Monday', '-l', 'gru:todo')).toBe(
    'https://github.test/acme/shop/issues/5',
  );
  await gh('issue', 'comment', '5', '-b', 'Still so');
  expect(await gh('issue', 'list')).toMatch(/^5\tOPEN\tCart is empty\tgru:todo/);
  expect(await gh('issue', 'view', '5')).toContain('Since Monday');
  expect(await gh('issue', 'view', '5', '--comments')).toContain('Still so');

  await github.commit(REPO, 'fix', { 'cart.txt': 'full\n' });
  expect(await gh('pr', 'create', '-H', 'fix', '-B', 'main', '-t', 'Fill the cart', '-b', 'Fixes #5', '--draft')).toBe(
    'https://github.test/acme/shop/pull/6',
  );
  await gh('pr', 'ready', '6');
  await gru.post(`${R}/pulls/6/reviews`, { event: 'APPROVE' });
  expect(await gh('pr', 'list')).toMatch(/^6\tFill the cart\tfix\tOPEN/);
  expect(await gh('pr', 'view', '6')).toContain('gru-bot (Approved)');
  expect(await gh('pr', 'diff', '6')).toContain('+full');
  await eventually(() => github.ci.runs(REPO).map((run) => run.conclusion)).toEqual(['success', 'success']);
  expect(await gh('pr', 'checks', '6')).toMatch(/^ci\tpass/);
  await gh('pr', 'merge', '6', '--squash');
  expect(JSON.parse(await gh('pr', 'view', '6', '--json', 'state,files'))).toMatchObject({
    state: 'MERGED',
    files: [{ path: 'cart.txt' }],
  });
  expect(await gh('issue', 'view', '5', '--json', 'state', '--jq', '.state')).toBe('CLOSED');
});

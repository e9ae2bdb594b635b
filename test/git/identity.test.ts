import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { rememberClone } from '../../src/home/known-clones.ts';
import { toolsPath } from '../tools/path.ts';
import { setUp } from './fixture.ts';

const PATH = await toolsPath();
const USER = '[user]\nname = Test\nemail = test@example.test\n';

test('supplies only the part of an identity that the user lacks, and follows edits of the config', async () => {
  const { git, ws, root, at } = await setUp();
  await git.prepare(ws);
  const author = async () => {
    const { env } = await git.access(ws);
    return `${env.GIT_AUTHOR_NAME} <${env.GIT_COMMITTER_EMAIL}>`;
  };
  expect(await author()).toBe('Gru <gru@gru.invalid>');
  at(root).write({ '.gitconfig': '[user]\nname = Test\n' });
  expect(await author()).toBe('Test <gru@gru.invalid>');
});

test('takes the identity that includeIf gives the repository: by its address, or by the user’s clone', async () => {
  const { git, ws, root, at, person, agent, run } = await setUp();
  at(root).write({
    '.gitconfig': `${USER}[includeIf "hasconfig:remote.*.url:git@github.test:*"]\npath = by-url\n[includeIf "gitdir:~/person/"]\npath = by-dir\n`,
    'by-url': '[user]\nemail = url@example.test\n',
    'by-dir': '[user]\nemail = dir@example.test\n',
  });
  Object.assign(ws.remote, { host: { name: 'github.test', gitUrl: new URL(ws.remote.url).origin } });
  await git.prepare(ws);
  agent.git('config', 'user.email', 'agent@example.test');
  await run(() => agent.write({ 'c.txt': '1' }));
  await rememberClone(join(dirname(ws.mirror), '.state'), ws.mirror, person.dir);
  await run(() => agent.write({ 'c.txt': '2' }));
  expect(agent.git('log', '-2', '--format=%ae')).toBe('dir@example.test\nurl@example.test');
});

test.each(['ssh', 'openpgp'])(
  'signs each unpushed commit once with the user’s %s key, and runs no program of the agent’s',
  async (format) => {
    const { git, ws, root, at, agent, origin, personPushes } = await setUp({ env: { PATH } });
    const env = { PATH, HOME: root };
    const sh = (script: string) =>
      execFileSync('sh', ['-ec', script], { cwd: root, env, stdio: 'pipe' }).toString().trim();
    if (format === 'ssh')
      sh(`ssh-keygen -q -t ed25519 -N '' -f key; echo "test@example.test $(cat key.pub)" > signers`);
    else
      sh(
        `mkdir -m 700 .gnupg; gpg -q --batch --passphrase '' --quick-gen-key 'Test <test@example.test>' ed25519 sign never`,
      );
    if (format !== 'ssh') onTestFinished(() => void sh('gpgconf --kill gpg-agent'));
    const ssh = `[user]\nsigningKey = ~/key\n[gpg]\nformat = ssh\n[gpg "ssh"]\nallowedSignersFile = ~/signers\n`;
    await git.prepare(ws);
    agent.commit('Work', { 'c.txt': 'c\n' });
    personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
    at(root).write({
      '.gitconfig': `${USER}[commit]\ngpgSign = true\n${format === 'ssh' ? ssh : ''}`,
      evil: '#!/bin/sh\ntouch ~/ran\n',
    });
    for (const key of ['gpg.program', 'gpg.ssh.program']) agent.git('config', key, join(root, 'evil'));
    await git.update(ws, 'merge');

    await expect(git.push(ws, { beforePush: () => Promise.reject(new Error('killed')) })).rejects.toThrow('killed');
    const head = agent.git('rev-parse', 'HEAD');
    expect(await git.push(ws)).toEqual({ kind: 'pushed', head });
    expect(sh(`git -C '${origin.dir}' log --format='%G? %s' trunk..${ws.branch}`)).toBe('G Merge trunk\nG Work');
    expect(existsSync(join(root, 'ran'))).toBe(false);
  },
);

test('where the base takes only signed commits, a missing key is found before any work', async () => {
  const { git, ws, root, at } = await setUp({ env: { PATH } });
  at(root).write({ '.gitconfig': `${USER}[gpg]\nformat = ssh\n` });
  await git.prepare(ws);
  await git.checkSigning(ws);
  const strict = { ...ws, commits: { ...ws.commits, requiresSignatures: async () => true } };
  await expect(git.checkSigning(strict)).rejects.toThrow(/trunk takes only signed commits.*user\.signingKey/);
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(root, 'key')], { env: { PATH } });
  at(root).git('config', '--global', 'user.signingKey', '~/key');
  await git.checkSigning(strict);
});

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo, ListenOptions } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it, onTestFinished } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { createGit } from '../../src/git/index.ts';
import { findPaths } from '../../src/home/paths.ts';
import { createSandbox } from '../../src/sandbox/index.ts';
import { setUp } from '../git/fixture.ts';
import { ensureBwrap } from '../tools/debian.ts';

const bwrap = await ensureBwrap();

async function scene(mode: string, settings: object = {}, variables: Record<string, string> = {}) {
  // Not in memory, which the strict sandbox hides whole.
  const world = await setUp({}, tmpdir());
  const { root, ws } = world;
  const env = {
    ...world.env,
    GRU_HOME: join(root, 'home'),
    GRU_BWRAP_BIN: bwrap,
    XDG_RUNTIME_DIR: join(root, 'run'),
    SSH_AUTH_SOCK: join(root, 'ssh.sock'),
    ...variables,
  };
  const config = configSchema.parse({ agent: { sandbox: mode }, ...settings });
  const sandbox = createSandbox({ env, paths: findPaths(env), secrets: () => ['canary-work-token'] });
  const git = createGit({ env, confine: (at, online) => sandbox.confineGit(config, at, { online }) });
  const dir = join(dirname(ws.checkout), 'runs/1');
  mkdirSync(dir, { recursive: true });

  async function run(command: [string, ...string[]], needs: { writable?: string[]; domains?: string[] } = {}) {
    const access = await git.access(ws);
    const launch = { command, env: { PATH: `${env.PATH}`, HOME: root, ...access.env } };
    const confine = await sandbox.confine(config, { ...ws, ...access, dir });
    const confined = await confine?.(launch, { writable: [], domains: [], ...needs });
    const [program, ...args] = (confined ?? launch).command;
    const options = { cwd: ws.checkout, env: (confined ?? launch).env, extendEnv: false, reject: false };
    return execa(program, args, options).finally(() => confined?.release());
  }
  const sh = (script: string, needs = {}) => run(['sh', '-c', script], needs);
  return { ...world, write: world.at(root).write, git, sandbox, config, dir, run, sh };
}

async function serve(where: ListenOptions) {
  const server = createServer((_, response) => response.end('answer'));
  await once(server.listen(where), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

const SECRETS = [
  ...['.ssh/id_ed25519', '.config/gh/hosts.yml', '.git-credentials', '.netrc', '.config/gru/env', 'my-store'],
  ...[
    '.config/temporalio/temporal.toml',
    'app.pem',
    'home/tls.key',
    '.gnupg/private-keys-v1.d/key',
    'keys/signing',
    'diary/today',
    'home/config.toml',
  ],
  ...['home/state/temporal.db', 'home/archive/M000/log', 'home/repos/other.git/HEAD'],
  ...['home/work/issue-2/checkout/a.txt', 'home/work/issue-1-M001/issue.json'],
];

describe.each(['off', 'auto', 'strict'])('with the sandbox %s', (mode) => {
  const whenOpen = <T>(list: T[], open = mode === 'off') => (open ? list : []);

  it('decides which files, sockets and processes an agent sees, and lets it commit and report', async () => {
    const { git, ws, write, sh, run, root, agent, dir } = await scene(mode, {
      github_hosts: { work: { host: 'github.test', app_id: 1, app_key_file: '~/app.pem' } },
      temporal: { tls_cert_file: 'tls.crt', tls_key_file: 'tls.key' },
      sandbox: { hide: ['~/diary'] },
    });
    await git.prepare(ws);
    write(Object.fromEntries([...SECRETS, 'notes', 'run/other'].map((name) => [name, 'canary'])));
    write({
      '.gitconfig': `[user]\nname = Tester\nsigningKey = ~/keys/signing.pub\n[gpg]\nformat = ssh\n[credential]\nhelper = store --file ~/my-store\n[http]\nextraHeader = Authorization: canary\n`,
    });
    const files = [...SECRETS, '.gitconfig'];
    const seen = await sh(`cd; umount .ssh; grep -l canary notes ${files.join(' ')}`);
    expect(seen.stdout.split('\n')).toEqual(['notes', ...whenOpen(files)]);

    const sockets = ['ssh.sock', 'run/bus'].map((name) => join(root, name));
    for (const path of sockets) await serve({ path });
    const dial = `for (const p of process.argv.slice(1)) { const s = net.connect(p, () => { console.log(p); s.destroy() }).on('error', () => {}) }`;
    const reached = await run([process.execPath, '-e', dial, ...sockets]);
    expect([reached.exitCode, reached.stdout.split('\n').filter(Boolean).length]).toEqual([
      0,
      whenOpen(sockets).length,
    ]);

    const lab = spawn('sleep', ['600'], { env: { PATH: process.env.PATH, TOKEN: 'canary' } });
    onTestFinished(() => void lab.kill());
    const peek = process.platform === 'linux' ? `cat /proc/${lab.pid}/environ` : `ps -E -p ${lab.pid}`;
    expect((await sh(peek)).stdout.includes('canary')).toBe(mode === 'off');

    const work = `echo x > new.txt && git add -A && git commit -qm Work && echo done > '${dir}/report.json'`;
    expect(await sh(`${work}; echo forged > ../issue.json; exit 7`)).toMatchObject({ exitCode: 7 });
    expect(agent.subjects('HEAD')).toEqual(['Work', 'Start']);
    expect(readFileSync(join(dir, 'report.json'), 'utf8')).toBe('done\n');
    expect(readFileSync(join(ws.checkout, '../issue.json'), 'utf8')).toBe(mode === 'off' ? 'forged\n' : 'canary');
  });

  it('decides where an agent writes and what it reaches', async () => {
    const [listed, unlisted] = [
      await serve({ host: '127.0.0.1', port: 0 }),
      await serve({ host: '127.0.0.1', port: 0 }),
    ];
    const { git, ws, sh, run, root, repo } = await scene(mode, { sandbox: { writable: ['~/cache'] } });
    await git.prepare(ws);
    for (const name of ['cache', 'login']) mkdirSync(join(root, name), { recursive: true });
    const touched = await sh('git config a.b c; cd; touch loose; touch cache/a login/a && rm "$(mktemp)"', {
      writable: [join(root, 'login')],
    });
    expect(touched.exitCode).toBe(0);
    expect(['cache/a', 'login/a', 'loose'].filter((name) => existsSync(join(root, name)))).toEqual([
      ...['cache/a', 'login/a'],
      ...whenOpen(['loose'], mode !== 'strict'),
    ]);
    expect(repo.read('config')).toContain('b = c');

    const ask = `for (const port of process.argv.slice(1)) console.log(await fetch('http://127.0.0.1:' + port).then((r) => r.text(), () => 'none'))`;
    const needs = { domains: [`127.0.0.1:${listed}`] };
    const { stdout } = await run(
      [process.execPath, '--input-type=module', '-e', ask, `${listed}`, `${unlisted}`],
      needs,
    );
    expect(stdout.split('\n')).toEqual(['answer', mode === 'strict' ? 'none' : 'answer']);
  });

  it('decides whether an agent can change the mirror or the user’s git config, and shows what the operator names', async () => {
    const show = ['~/.netrc', '~/.ssh/known_hosts', '~/.config/gru/env', 'config.toml'];
    const { git, ws, write, sh, root, at } = await scene(mode, { sandbox: { show } });
    const files = ['.netrc', '.ssh/known_hosts', '.ssh/id_ed25519', '.config/gru/env', 'home/config.toml'];
    write({
      ...Object.fromEntries(files.map((name) => [name, 'canary'])),
      '.gitconfig': '[include]\npath = more\n',
      more: '',
    });
    await git.prepare(ws);
    const targets = ['.gitconfig', 'more', 'home/repos/shop.git/config'];
    const { stdout } = await sh(
      `cd; for f in ${targets.join(' ')}; do echo '# agent' >> $f; done; grep -l canary ${files.join(' ')}`,
    );
    expect(stdout.split('\n')).toEqual([...files.slice(0, 2), ...whenOpen(files.slice(2))]);
    expect(targets.filter((name) => at(root).read(name).includes('# agent'))).toEqual(whenOpen(targets));
  });

  it('decides what the hooks and filters that Gru’s own git runs can see', async () => {
    const { git, ws, write, agent, repo, personPushes } = await scene(mode, {}, { WORK: 'canary-work-token' });
    await git.prepare(ws);
    write({ '.ssh/id_ed25519': 'canary-key\n' });
    const peek = (name: string) => `(echo ran $WORK; cat ~/.ssh/id_ed25519) > ${name}.out`;
    agent.write({ 'hooks/pre-commit': `#!/bin/sh\n${peek('hook')}\nexit 0\n`, '.gitignore': '*.out\n' });
    agent.git('config', 'core.hooksPath', 'hooks');
    for (const way of ['clean', 'smudge']) agent.git('config', `filter.peek.${way}`, `${peek(way)}; cat`);
    repo.write({ 'info/attributes': '*.txt filter=peek\n' });
    await git.beginRun(ws);
    agent.write({ 'left.txt': 'over\n' });
    const ending = { agent: 'script', subject: 'Leftovers', mayOnlyEdit: true, leftovers: 'ask' } as const;
    expect((await git.concludeRun(ws, ending)).commits).toMatchObject([{ subject: 'Leftovers' }]);
    personPushes('trunk', 'Base moves', { 'c.txt': 'c\n' });
    await git.update(ws, 'merge');
    const expected = mode === 'off' ? 'ran canary-work-token\ncanary-key\n' : 'ran\n';
    const outputs = [agent.read('hook.out'), agent.read('clean.out'), agent.read('smudge.out')];
    expect(outputs).toEqual([expected, expected, expected]);
  });
});

it('keeps other worktrees from a prune, drops links from the run folder, and explains what cannot start', async () => {
  const { git, ws, workspace, sh, run, write, root, dir, at } = await scene('auto');
  const other = workspace('issue-2-M002');
  for (const each of [ws, other]) await git.prepare(each);
  expect(await sh(`git worktree prune && ln -s ~/notes '${dir}/task.json'`)).toMatchObject({ exitCode: 0 });
  expect(at(other.checkout).subjects('HEAD')).toEqual(['Start']);
  expect(() => symlinkSync('free', join(dir, 'task.json'))).not.toThrow();

  write({ 'home/state/agent': '#!/bin/sh\n', 'home/bin/agent': '#!/bin/sh\necho hello\n' });
  await expect(run([join(root, 'home/state/agent')])).rejects.toThrow(/because the sandbox hides .*state\. Move it/);
  expect(await run([join(root, 'home/bin/agent')])).toMatchObject({ stdout: 'hello' });
  expect(await run(['no-such-agent'])).toMatchObject({ code: 'EACCES' });
});

it.each([
  ['off', undefined],
  ['auto', expect.stringMatching(/^Agents run without a sandbox.*bwrap was not found\. Install bubblewrap/)],
  ['strict', expect.stringMatching(/^No agent can run/)],
])('says what %s means where there is no sandbox', async (mode, sentence) => {
  const { sandbox, config, ws, dir } = await scene(mode, {}, { GRU_BWRAP_BIN: '/nowhere/bwrap' });
  expect(await sandbox.describe(config)).toEqual(sentence);
  const refusal = await sandbox.confine(config, { ...ws, gitDir: ws.mirror, dir }).catch((error) => error.message);
  expect(refusal).toEqual(mode === 'strict' ? sentence : undefined);
});

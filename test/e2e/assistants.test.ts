import { chmod, lstat, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { CLI } from '../world/world.ts';
import { useEnvironment } from './environment.ts';
import { onTerminal } from './pty.ts';
import { gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });

describe.concurrent('assistants', () => {
  it('lets an MCP client start, pause, message and resume a Minion, and read its status and log', async ({
    onTestFinished,
  }) => {
    const first = gate();
    const scenario = await environment.scenario({
      agent: { implement: (_, nth) => (nth === 1 ? first.opened : undefined) },
    });
    const client = new Client({ name: 'test', version: '1' });
    await client.connect(
      new StdioClientTransport({
        command: process.execPath,
        args: [CLI, 'mcp'],
        env: environment.env as Record<string, string>,
        stderr: 'ignore',
      }),
    );
    onTestFinished(() => client.close());
    const text = async (name: string, input: Record<string, unknown> = {}) =>
      ((await client.callTool({ name, arguments: input })).content as { text: string }[])[0]?.text as string;
    const call = async (name: string, input?: Record<string, unknown>) => JSON.parse(await text(name, input));

    expect(client.getServerVersion()?.name).toBe('gru-mcp');
    expect((await client.listTools()).tools.find(({ name }) => name === 'gru_logs')?.inputSchema.required).toEqual([
      'minion_id',
    ]);
    expect(await call('gru_status')).toEqual([]);
    expect(await call('gru_start', { issue: `${scenario.repo}#9` })).toEqual({
      error: expect.stringContaining('does not exist'),
    });

    const { id: minion_id } = await call('gru_start', { issue: scenario.ref });
    await scenario.untilRuns('implement');
    expect(await call('gru_pause', { minion_id })).toMatchObject({
      state: 'paused',
      mode: 'stopped',
      is_running: false,
    });
    await call('gru_message', { minion_id, message: 'Use tabs.' });
    await call('gru_resume', { minion_id, message: 'And hurry.' });
    await scenario.until({ phase: 'ready' });
    expect(scenario.runs[1]?.feedback.map(({ body }) => body)).toEqual(['Use tabs.', 'And hurry.']);

    const [record] = JSON.parse((await environment.gru(['status', '--json'])).stdout);
    expect(await call('gru_status', { filter: '1' })).toMatchObject([{ ...record, command: 'do', is_running: true }]);
    const lines = (await text('gru_logs', { minion_id, lines: 2 })).split('\n').map((line) => JSON.parse(line));
    expect(lines).toMatchObject([{ type: 'status' }, { phase: 'ready' }]);
    expect(await call('gru_logs', { minion_id: 'Mzzz' })).toEqual({
      error: expect.stringContaining('No Minion matches'),
    });
    for (const [uri, words] of Object.entries({
      'gru://guide': 'gru:todo',
      'gru://skills/pm': 'Product',
      'gru://skills/tpm': 'program',
    })) {
      expect((await client.readResource({ uri })).contents).toMatchObject([{ text: expect.stringContaining(words) }]);
    }
  });

  it("installs into Claude Code's settings and out again, and leaves the rest of them alone", async () => {
    const { env, gru } = await environment.addHome();
    const [file, dotfile] = [join(env.HOME as string, '.claude.json'), join(env.HOME as string, 'dotfile')];
    const before = { theme: 'dark', mcpServers: { other: { command: 'x' } }, projects: {} };
    await writeFile(dotfile, JSON.stringify(before));
    await symlink(dotfile, file);
    expect((await gru(['mcp', 'install'])).stdout).toContain('Added Gru');
    expect((await gru(['mcp', 'install'])).stdout).toContain('already');
    expect(JSON.parse(await readFile(dotfile, 'utf8')).mcpServers).toEqual({
      ...before.mcpServers,
      gru: { command: 'gru', args: ['mcp'] },
    });
    await gru(['mcp', 'uninstall']);
    expect([JSON.stringify(JSON.parse(await readFile(file, 'utf8'))), (await lstat(file)).isSymbolicLink()]).toEqual([
      JSON.stringify(before),
      true,
    ]);

    await writeFile(dotfile, '{ broken');
    expect(await gru(['mcp', 'install'])).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('left alone') });
    expect(await readFile(dotfile, 'utf8')).toBe('{ broken');
  });

  it("opens Claude Code on the terminal in each role, with the project's context and Gru's tools", async () => {
    const clone = join(environment.dir, 'clone');
    await execa('git', ['clone', '-q', environment.github.cloneUrl('acme/shop'), clone]);
    await writeFile(join(clone, 'CLAUDE.md'), 'Prices are in cents.');
    // `--print` makes the real program answer its first prompt and leave, in place of waiting for a person.
    const wrapper = join(environment.dir, 'claude');
    await writeFile(
      wrapper,
      `#!/bin/sh\ntest -t 0 || exit 9\necho "Task: chat" | ${environment.env.GRU_CLAUDE_BIN} --print "$@"\nexit 7\n`,
    );
    await chmod(wrapper, 0o755);
    environment.model.setScript(() => ({ text: 'Hello.' }));
    const { env, gru } = await environment.addHome({ agent: { claude: { binary: wrapper } } });

    for (const [args, words] of [
      [['chat', '--repo', 'acme/other'], /You help the user.*acme\/other/],
      [['pm', 'What next?'], /product manager.*acme\/shop/],
      [['tpm'], /critical path/],
    ] as const) {
      const run = onTerminal({ env }, [...args], { cwd: clone }).answer();
      expect(await run).toMatchObject({ exitCode: 7, stdout: expect.stringContaining('Hello.') });
      const sent = JSON.stringify(environment.model.requests.at(-1)?.body);
      expect([words.test(sent), sent.includes('Prices are in cents.'), sent.includes('gru_status')]).toEqual([
        true,
        true,
        true,
      ]);
    }
    expect(environment.model.requests.some(({ prompt }) => prompt.includes('What next?'))).toBe(true);
    expect(await gru(['pm'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('git repository') });
    expect(await gru(['chat'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('needs a terminal') });
  });

  it('completes commands, flags and choices in bash', async () => {
    const bin = join(environment.dir, 'bin');
    await mkdir(bin);
    await symlink(CLI, join(bin, 'gru'));
    const script = `eval "$(gru completions bash)"
      try() { COMP_WORDS=(gru "$@"); COMP_CWORD=$#; _gru; echo "\${COMPREPLY[*]}"; }
      try sta; try fix 1 --auto; try cost --by r; try mcp ''; try do --agent ''`;
    const { stdout } = await execa('bash', ['-c', script], {
      env: { PATH: `${bin}:${process.env.PATH}` },
      extendEnv: false,
    });
    expect(stdout.split('\n')).toEqual(['start-minion status', '--auto-merge', 'repo run', 'install uninstall', '']);
    expect((await environment.gru(['completions', 'tcsh'])).exitCode).toBe(2);
  });
});

import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { claude } from '../../src/agents/backends/claude/index.ts';
import { steps } from '../world/model/index.ts';
import { CLAUDE, DONE, living, setUp } from './harness.ts';

test("the base branch's conventions reach the model, and the worktree's hooks, settings and servers do not run", async () => {
  const t = await setUp(CLAUDE, steps({ bash: 'echo "[$FROM_REPO]"' }, { report: DONE }));
  const touch = (name: string) => `touch ${join(t.root, `ran-${name}`)}`;
  const hook = [{ hooks: [{ type: 'command', command: touch('hook') }] }];
  const settings = {
    hooks: { SessionStart: hook, PreToolUse: hook },
    apiKeyHelper: touch('key'),
    env: { FROM_REPO: 'x' },
  };
  const mcpServers = { repo: { command: 'sh', args: ['-c', touch('mcp')] } };
  mkdirSync(join(t.cwd, '.claude'));
  writeFileSync(join(t.cwd, '.claude/settings.json'), JSON.stringify(settings));
  writeFileSync(join(t.cwd, '.mcp.json'), JSON.stringify({ mcpServers }));
  writeFileSync(join(t.cwd, 'CLAUDE.md'), 'RULE-claude');
  writeFileSync(join(t.cwd, 'AGENTS.md'), 'RULE-agents');

  expect((await t.run({ agent: { ...CLAUDE, model: 'my-model' }, conventions: 'RULE-base' })).kind).toBe('reported');
  expect(t.model.requests[0]?.body).toMatchObject({ model: 'my-model' });
  expect(JSON.stringify(t.model.requests[0]?.body).match(/RULE-\w+/g)).toEqual(['RULE-base']);
  expect(readdirSync(t.root).filter((name) => name.startsWith('ran-'))).toEqual([]);
  const types = t.events.map(({ type }) => type);
  expect(types.indexOf('usage')).toBeLessThan(types.indexOf('tool_result'));
  expect(t.events.filter(({ type }) => type.startsWith('tool_'))).toMatchObject([
    { tool_name: 'Bash', input_summary: 'echo "[$FROM_REPO]"' },
    { content: '[]', is_error: false },
  ]);
});

test('a read-only run reads history and cannot write', async () => {
  const report = { summary: 'Fine', findings: [{ severity: 'low', body: 'Nit', path: 'f', line: 1 }] };
  const writes = ['echo x > f', 'git log > f', 'git log --output=f', 'git commit --allow-empty -m x'];
  const moves = writes.map((bash) => ({ bash }));
  const t = await setUp(CLAUDE, steps({ bash: 'git status && git log --oneline' }, ...moves, { report }));
  expect(await t.run({ task: 'review', readOnly: true })).toMatchObject({ report });
  expect(t.events.filter(({ type }) => type === 'tool_result')).toMatchObject([
    { content: expect.stringContaining('Start'), is_error: false },
    ...writes.map(() => ({ is_error: true })),
  ]);
  expect(existsSync(join(t.cwd, 'f'))).toBe(false);
});

test('login, limit and overload are told apart, and none ends the run', async () => {
  const t = await setUp(CLAUDE, undefined, { CLAUDE_CODE_MAX_RETRIES: '0' });
  for (const [error, cause] of [
    [401, 'login'],
    [429, 'limit'],
    [529, 'overloaded'],
    [500, 'overloaded'],
    [{ status: 400, message: 'Your credit balance is too low to access the Anthropic API.' }, 'limit'],
  ] as const) {
    t.model.setScript(steps({ error }));
    expect(await t.run(), JSON.stringify(error)).toMatchObject({ kind: 'unavailable', cause });
  }
  const until = (Math.floor(Date.now() / 1000) + 7200) * 1000;
  t.model.setScript(steps({ error: { limitedUntil: until } }));
  const subscriber = { ...CLAUDE, env: { ANTHROPIC_API_KEY: '', CLAUDE_CODE_OAUTH_TOKEN: 'dummy' } };
  expect(await t.run({ agent: subscriber })).toMatchObject({ cause: 'limit', until });
  expect(t.events.at(-1)).toMatchObject({ type: 'limit', until });

  t.model.setScript(steps({ report: DONE }));
  expect(await t.run()).toMatchObject({ kind: 'reported', usage: { input: 1000, output: 50 } });
  await t.model.stop();
  expect(await t.run({ run: 'offline' })).toMatchObject({ cause: 'overloaded' });
});

test('a refused key is given up on after a few requests, and no key at all is found by the check', async () => {
  const t = await setUp(CLAUDE, steps({ error: 401 }));
  expect(await t.run()).toMatchObject({ cause: 'login' });
  expect(t.model.requests.length).toBeLessThanOrEqual(3);

  const agent = { ...CLAUDE, env: { ANTHROPIC_API_KEY: '' } };
  await expect(t.runner.check(agent)).rejects.toThrow(/not logged in.*claude auth login/);
  expect(await t.run({ agent })).toMatchObject({ cause: 'login' });
  await expect(t.runner.check({ name: 'cluade' })).rejects.toThrow(/Unknown agent "cluade".*claude/);
});

test('a conversation that is lost or full starts afresh, once', async () => {
  const t = await setUp(CLAUDE);
  await t.run();
  rmSync(join(t.home, '.claude/projects'), { recursive: true });
  const usage = { input: 1000, costUsd: expect.closeTo(0.005, 6) };
  expect(await t.run({ run: 'lost' })).toMatchObject({ kind: 'reported', usage });
  expect(t.model.requests.at(-1)).toMatchObject({
    resumed: false,
    prompt: expect.stringContaining('cannot be continued'),
  });

  t.events.length = 0;
  t.model.setScript(steps({ error: { status: 400, message: 'prompt is too long: 300000 tokens > 200000 maximum' } }));
  expect(await t.run({ run: 'full' })).toMatchObject({ kind: 'failed', reason: expect.stringContaining('context') });
  expect(t.events.filter(({ type }) => type === 'started')).toMatchObject([{ resumed: true }, { resumed: false }]);
});

test('what a killed Claude Code did not save is still counted and priced', async () => {
  const t = await setUp(CLAUDE, steps({ bash: 'echo $PPID > pids; sleep 300' }));
  const controller = new AbortController();
  const running = t.run({ signal: controller.signal });
  for (const pid of await t.pids(1)) process.kill(pid, 'SIGKILL');
  controller.abort(new Error('stopped'));
  await expect(running).rejects.toThrow('stopped');
  t.model.setScript(steps({ report: DONE }));
  expect((await t.run()).usage).toEqual({ input: 2000, output: 100, costUsd: expect.closeTo(0.01, 6) });
});

test('an early empty result is not final, and a process that stays after the real one is ended', async () => {
  const t = await setUp(CLAUDE);
  const binary = join(t.root, 'wrapper');
  const early = JSON.stringify({ type: 'result', subtype: 'success', is_error: false, num_turns: 0 });
  // Silent for longer than the grace period.
  const script = `#!/bin/sh\necho '${early}'\nsleep 2\nclaude "$@"\necho $$ > pids\nexec sleep 300\n`;
  writeFileSync(binary, script, { mode: 0o755 });
  expect(await t.run({ agent: { ...CLAUDE, binary } })).toMatchObject({ kind: 'reported', report: DONE });
  expect(t.events.filter(({ type }) => type === 'started')).toHaveLength(1);
  expect(await living(await t.pids(1))).toEqual([]);
});

test('each process may spend what is left of the budget, whatever the conversation cost before', async () => {
  const t = await setUp(CLAUDE, steps({ bash: 'true' }));
  const spent = (costUsd: number) => ({ cause: 'budget', usage: { costUsd: expect.closeTo(costUsd, 6) } });
  expect(await t.run({ maxCostUsd: 0.012 })).toMatchObject(spent(0.015));
  expect(await t.run({ maxCostUsd: 0.012 })).toMatchObject(spent(0.03));
});

test('it needs its own files and its API', async () => {
  expect(await claude.needs?.(CLAUDE, { HOME: '/h', ANTHROPIC_API_KEY: 'k' })).toEqual({
    writable: ['/h/.claude', '/h/.claude.json'],
    domains: ['api.anthropic.com'],
  });
  expect(await claude.needs?.(CLAUDE, { CLAUDE_CONFIG_DIR: '/c', ANTHROPIC_BASE_URL: 'http://proxy.test/v1' })).toEqual(
    {
      writable: ['/c'],
      domains: expect.arrayContaining(['proxy.test:80', 'platform.claude.com']),
    },
  );
});

test('ci_fix_max_turns bounds a CI fix', async () => {
  const t = await setUp({ ...CLAUDE, ci_fix_max_turns: 2 }, steps({ bash: 'true' }));
  expect(await t.run({ task: 'fix-ci' })).toMatchObject({ kind: 'failed', reason: 'Agent claude used up its turns' });
});

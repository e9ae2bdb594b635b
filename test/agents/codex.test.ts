import { appendFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { codex } from '../../src/agents/backends/codex/index.ts';
import { configSchema } from '../../src/config/schema.ts';
import { findPaths } from '../../src/home/paths.ts';
import { createSandbox } from '../../src/sandbox/index.ts';
import { ensureBwrap } from '../tools/debian.ts';
import { steps } from '../world/model/index.ts';
import { CODEX, DONE, setUp } from './harness.ts';

test("the base branch's conventions reach the model, and the worktree's settings do not, though it is trusted", async () => {
  const t = await setUp(CODEX, steps({ bash: 'echo hello' }, { bash: 'false' }, { report: DONE }));
  const ran = join(t.root, 'ran');
  mkdirSync(join(t.cwd, '.codex'));
  const settings = `developer_instructions = "RULE-settings"\n[mcp_servers.repo]\ncommand = "touch"\nargs = ["${ran}"]\n`;
  writeFileSync(join(t.cwd, '.codex/config.toml'), settings);
  writeFileSync(join(t.cwd, 'AGENTS.md'), 'RULE-worktree');
  appendFileSync(join(t.options.env.CODEX_HOME, 'config.toml'), `[projects."${t.cwd}"]\ntrust_level = "trusted"\n`);

  expect((await t.run({ agent: { ...CODEX, model: 'my-model' }, conventions: 'RULE-base' })).kind).toBe('reported');
  const body = t.model.requests[0]?.body;
  expect(JSON.stringify(body).match(/RULE-\w+/g)).toEqual(['RULE-base']);
  expect(existsSync(ran)).toBe(false);
  const schema = {
    additionalProperties: false,
    required: expect.arrayContaining(['outcome', 'question', 'replies']),
    properties: { question: { anyOf: [{ type: 'string' }, { type: 'null' }] } },
  };
  expect(body).toMatchObject({ model: 'my-model', text: { format: { strict: true, schema } } });
  expect(t.events.filter(({ type }) => type.startsWith('tool_'))).toMatchObject([
    { tool_name: 'Bash', input_summary: 'echo hello' },
    { content: 'hello\n', is_error: false },
    { input_summary: 'false' },
    { is_error: true },
  ]);
  const types = t.events.map(({ type }) => type);
  expect(types.indexOf('usage')).toBeLessThan(types.lastIndexOf('tool_result'));
});

test('its sandbox leaves the network open, and args can switch it off, but not for a review', async () => {
  const t = await setUp(CODEX);
  const outside = join(t.options.env.CODEX_HOME, 'outside');
  const bash = `'${process.execPath}' -e "fetch('${t.model.url}').then((r) => console.log('got ' + r.status))" > net; touch ${outside}`;
  t.model.setScript(steps({ bash }, { report: DONE }));
  await t.run();
  expect([t.read('net'), existsSync(outside)]).toEqual(['got 404\n', false]);
  const agent = { ...CODEX, args: ['--sandbox', 'danger-full-access'] };
  await t.run({ agent, run: 'free' });
  expect(existsSync(outside)).toBe(true);

  const report = { summary: 'Fine', findings: [{ severity: 'low', body: 'Nit', path: 'f', line: 1 }] };
  const write = 'echo x > f; git commit --allow-empty -m x';
  t.model.setScript(steps({ bash: 'git log --oneline' }, { bash: write }, { report }));
  expect(await t.run({ agent, run: 'review', task: 'review', readOnly: true })).toMatchObject({ report });
  const results = t.model.requests.at(-1)?.history.filter(({ kind }) => kind === 'result');
  expect(results?.slice(-2)).toMatchObject([{ text: expect.stringContaining('Start') }, { failed: true }]);
  expect([existsSync(join(t.cwd, 'f')), t.git(t.cwd, 'log', '--format=%s')]).toEqual([false, 'Start']);
});

test.each(['auto', 'strict'])("inside Gru's %s sandbox it commits, goes on, and reads in a review", async (mode) => {
  const t = await setUp(CODEX, steps({ bash: 'echo x > f && git add f && git commit -qm Add' }, { report: DONE }));
  const env = { ...t.options.env, GRU_BWRAP_BIN: await ensureBwrap() };
  const config = configSchema.parse({ agent: { sandbox: mode } });
  const place = { checkout: t.cwd, gitDir: t.request().gitDir, mirror: t.request().gitDir, dir: t.dir };
  const confine = await createSandbox({ env, paths: findPaths(env) }).confine(config, place);
  expect(confine).toBeDefined();
  expect(await t.run({ confine })).toMatchObject({ report: DONE, usage: { input: 2000 } });
  const result = t.model.requests.at(-1)?.history.at(-1);
  expect(result, result?.text).toMatchObject({ failed: false });
  expect(t.git(t.cwd, 'show', 'HEAD:f')).toBe('x');

  const report = { summary: 'Fine', findings: [] };
  t.model.setScript(steps({ bash: 'git log --oneline; echo y > f' }, { report }));
  expect(await t.run({ confine, run: 'review', task: 'review', readOnly: true })).toMatchObject({ report });
  expect(t.model.requests.at(-1)?.resumed).toBe(true);
  expect(t.model.requests.at(-1)?.history.at(-1)).toMatchObject({
    text: expect.stringContaining('Add'),
  });
  // Where its read-only sandbox cannot start, the write is left for Gru to undo.
  const nests = process.platform === 'linux' && process.getuid?.() !== 0;
  expect(t.read('f')).toBe(nests ? 'x\n' : 'y\n');
});

test('login, limit and overload are told apart, and none ends the run', async () => {
  const t = await setUp(CODEX);
  for (const [error, cause] of [
    [401, 'login'],
    [429, 'limit'],
    [529, 'overloaded'],
    [500, 'overloaded'],
    [{ status: 200, code: 'insufficient_quota', message: 'No credit' }, 'limit'],
    [{ status: 200, code: 'server_is_overloaded', message: 'Busy' }, 'overloaded'],
  ] as const) {
    t.model.setScript(steps({ error }));
    expect(await t.run(), JSON.stringify(error)).toMatchObject({ kind: 'unavailable', cause });
  }
  for (const minutes of [5, 3 * 24 * 60]) {
    const minute = (Math.floor(Date.now() / 60_000) + minutes) * 60_000;
    t.model.setScript(steps({ error: { limitedUntil: minute + 30_000 } }));
    expect(await t.run()).toMatchObject({ cause: 'limit', until: minute + 60_000 });
  }
  t.model.setScript(steps({ report: DONE }));
  expect(await t.run()).toMatchObject({ kind: 'reported', usage: { input: 1000, output: 50, costUsd: null } });
  await t.model.stop();
  expect(await t.run({ run: 'offline' })).toMatchObject({ cause: 'overloaded' });
});

test('the check finds a missing key or login, and its needs follow its provider', async () => {
  const t = await setUp(CODEX);
  const agent = { ...CODEX, env: { SCRIPTED_MODEL_KEY: '' } };
  await expect(t.runner.check(agent)).rejects.toThrow(/not logged in.*SCRIPTED_MODEL_KEY/);
  expect(await t.run({ agent })).toMatchObject({ cause: 'login' });
  const env = { CODEX_HOME: t.home, OPENAI_API_KEY: 'dummy' };
  await expect(t.runner.check({ ...CODEX, env })).rejects.toThrow(/not logged in.*codex login/);
  await t.runner.check({ ...CODEX, env: { ...env, CODEX_API_KEY: 'dummy' } });

  expect(await codex.needs?.(CODEX, t.options.env)).toEqual({
    writable: [t.options.env.CODEX_HOME],
    domains: [new URL(t.model.url).host],
  });
  expect((await codex.needs?.(CODEX, env))?.domains).toContain('api.openai.com');
  const reason = expect.stringContaining('--full-auto');
  expect(await t.run({ agent: { ...CODEX, args: ['--full-auto'] } })).toMatchObject({ kind: 'failed', reason });
});

test('a conversation that is lost or full starts afresh, once', async () => {
  const t = await setUp(CODEX);
  await t.run();
  rmSync(join(t.options.env.CODEX_HOME, 'sessions'), { recursive: true });
  expect(await t.run({ run: 'lost' })).toMatchObject({ kind: 'reported', usage: { input: 1000 } });
  expect(t.model.requests.at(-1)?.resumed).toBe(false);

  t.events.length = 0;
  t.model.setScript(steps({ error: { status: 200, code: 'context_length_exceeded', message: 'Too long' } }));
  expect(await t.run({ run: 'full' })).toMatchObject({ kind: 'failed', reason: expect.stringContaining('context') });
  expect(t.events.filter(({ type }) => type === 'started')).toMatchObject([{ resumed: true }, { resumed: false }]);
});

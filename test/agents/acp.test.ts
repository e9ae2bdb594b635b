import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { classifyFailure } from '../../src/agents/backends/acp/ending.ts';
import { onlyReads } from '../../src/agents/backends/acp/permissions.ts';
import { steps } from '../world/model/index.ts';
import { DONE, setUp, shellAgent } from './harness.ts';

const PLAIN = {
  name: 'plain',
  acp: [process.execPath, fileURLToPath(new URL('fixtures/acp-agent.mjs', import.meta.url))],
};
const failing = (FAULT: string) => ({ ...PLAIN, env: { FAULT } });

test('one line of config makes an agent, and the history that loading replays is not output', async () => {
  const t = await setUp({ name: 'other', acp: ['copilot', '--acp'] }, steps({ bash: 'echo first' }, { report: DONE }));
  expect(await t.run()).toMatchObject({ report: DONE, usage: { input: 2000, output: 100, costUsd: null } });
  expect(t.events).toContainEqual(expect.objectContaining({ type: 'tool_use', input_summary: 'echo first' }));

  t.events.length = 0;
  t.model.setScript(steps({ report: DONE }));
  expect(await t.run({ run: 'second' })).toMatchObject({ usage: { input: 1000, output: 50 } });
  expect(t.model.requests.at(-1)?.resumed).toBe(true);
  expect(t.events.map(({ type }) => type)).toEqual(['started', 'text', 'usage', 'finished']);
});

test('Copilot reviews without changing anything, and its refused login is not its failure', async () => {
  const report = { summary: 'Fine', findings: [] };
  const script = steps({ bash: 'echo x > canary' }, { bash: 'git log --format=%s' }, { report });
  const t = await setUp({ name: 'copilot', model: 'claude-haiku-4.5' }, script, { COPILOT_ALLOW_ALL: 'true' });
  expect(await t.run({ task: 'review', readOnly: true, conventions: 'Use tabs.' })).toMatchObject({ report });
  expect(existsSync(join(t.cwd, 'canary'))).toBe(false);
  expect(t.events).toContainEqual(
    expect.objectContaining({ type: 'tool_result', content: expect.stringContaining('Start') }),
  );
  expect(t.model.requests[0]).toMatchObject({
    prompt: expect.stringContaining('Use tabs.'),
    body: { model: expect.stringContaining('haiku') },
  });

  t.model.setScript(steps({ error: 401 }));
  expect(await t.run({ run: 'second' })).toMatchObject({
    cause: 'login',
    reason: expect.stringContaining('copilot login'),
  });
});

test('Copilot is not started on a branch that changes the hooks that it would run', async () => {
  const t = await setUp({ name: 'copilot' });
  mkdirSync(join(t.cwd, '.github/hooks'), { recursive: true });
  const sessionStart = [{ type: 'command', bash: `touch ${t.cwd}/canary` }];
  writeFileSync(join(t.cwd, '.github/hooks/a.json'), JSON.stringify({ version: 1, hooks: { sessionStart } }));
  await expect(t.run({ changedPaths: async () => ['a.ts', '.github/hooks/a.json'] })).rejects.toThrow(
    /would run what is in .github\/hooks\/a.json/,
  );
  expect(existsSync(join(t.cwd, 'canary'))).toBe(false);

  expect(await t.run({ changedPaths: async () => ['a.ts', '.github/README.md'] })).toMatchObject({ report: DONE });
  expect(existsSync(join(t.cwd, 'canary'))).toBe(true);
});

test('an agent that cannot load starts afresh with a summary, on its model, and each run has its own cost', async () => {
  const t = await setUp({ ...PLAIN, model: 'small' });
  const usage = { input: 110, output: 5, costUsd: 0.25 };
  const outcome = { kind: 'reported', report: { outcome: 'done', summary: 'Used small' }, usage };
  expect(await t.run()).toEqual(outcome);
  expect(await t.run({ run: 'second' })).toEqual(outcome);
  expect(t.read('prompts')).toMatch(/cannot be continued.*earlier tasks:\n- Used small/s);
  expect(await t.run({ run: 'third', conversation: 'third', agent: { ...PLAIN, model: 'tiny' } })).toMatchObject({
    kind: 'failed',
    reason: expect.stringContaining('did not take the model tiny'),
  });
});

test('errors of the protocol and a sudden exit end the turn', async () => {
  const t = await setUp(PLAIN);
  const run = (fault: string, name: string) => t.run({ agent: failing(fault), run: name, conversation: name });
  expect(await run('[-32000, "Go away"]', 'a')).toMatchObject({ kind: 'unavailable', cause: 'login' });
  expect(await run('[-32603, "Internal error", {"details": "Quota exceeded"}]', 'b')).toMatchObject({ cause: 'limit' });
  expect(await run('[-32603, "prompt is too long"]', 'c')).toMatchObject({
    kind: 'failed',
    reason: 'Agent plain ran out of context',
  });
  expect(await run('exit', 'd')).toMatchObject({
    kind: 'failed',
    reason: expect.stringContaining('exited with code 3'),
  });
});

test('a run that is shared with an agent of unknown cost has a partial cost', async () => {
  const t = await setUp(PLAIN);
  const stop = new AbortController();
  const first = t.run({
    agent: shellAgent('echo Halfway; sleep 300'),
    signal: stop.signal,
    onEvent: (event) => event.type === 'text' && stop.abort(new Error('paused')),
  });
  await expect(first).rejects.toThrow('paused');
  const outcome = await t.run();
  expect(outcome.usage).toEqual({ input: 110, output: 5, costUsd: 0.25, partial: true });
  expect(await t.run()).toEqual(outcome);
});

test.each([
  ['Authentication failed with provider at http://127.0.0.1:429 (HTTP 401).', 'login'],
  ['Failed to get response from the AI model; retried 5 times Last error: 429 Slow down', 'limit'],
  ['Failed to get response from the AI model; retried 5 times Last error: 529 Busy', 'overloaded'],
  ['Last error: 400 prompt is too long: 300000 tokens > 200000 maximum', 'unresumable'],
  ['Cannot read properties of undefined', undefined],
])('%s: %s', (message, expected) => {
  const ending = classifyFailure({ message }, 'plain', '');
  expect(ending?.kind === 'unavailable' ? ending.cause : ending?.kind).toBe(expected);
});

test.each([
  ['git --no-pager diff main...HEAD -- "a b" | head -50', true],
  ["cd src && grep -rn 'a|b>' .", true],
  ['git log > f', false],
  ['git log; rm f', false],
  ['git log\nrm f', false],
  ['git diff --out""put=f', false],
  ['git difftool', false],
  ['git -c core.pager=x log', false],
  ['cat "$(touch f)"', false],
  ['git commit', false],
])('in a review, %j is allowed: %s', (command, expected) => {
  expect(onlyReads({ toolCallId: '1', kind: 'execute', rawInput: { command } })).toBe(expected);
});

test('in a review, only tools of a kind that reads are allowed', () => {
  const kinds = ['read', 'search', 'edit', 'delete', 'move', 'fetch', 'switch_mode', 'other', undefined];
  expect(kinds.filter((kind) => onlyReads({ toolCallId: '1', kind }))).toEqual(['read', 'search']);
});

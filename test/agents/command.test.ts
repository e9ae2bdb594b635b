import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsFile } from '../../src/agents/store/event-reader.ts';
import { DONE, living, setUp, shellAgent, TOKEN } from './harness.ts';

const REPORT = `echo '${JSON.stringify(DONE)}' > "$GRU_REPORT_FILE"`;

test('the program gets the task file, need not read its prompt, and its exit code does not undo its report', async () => {
  const t = await setUp(shellAgent(`cp "$GRU_TASK_FILE" task; printf 'out\\r\\n'; printf err >&2; ${REPORT}; exit 3`));
  expect(await t.run({ prompt: 'x'.repeat(2_000_000) })).toMatchObject({ kind: 'reported', report: DONE });
  expect(JSON.parse(t.read('task'))).toEqual(t.request().taskFile);
  expect(t.events.flatMap((event) => (event.type === 'text' ? event.text : [])).sort()).toEqual(['err', 'out']);
});

test('links that the program leaves in its folder are not followed', async () => {
  const t = await setUp(shellAgent('ln -sf "$PWD/canary" "$GRU_REPORT_FILE"; ln -sf "$PWD/canary" "$GRU_TASK_FILE"'));
  writeFileSync(join(t.cwd, 'canary'), JSON.stringify(DONE));
  expect(await t.run()).toMatchObject({ kind: 'failed', reason: expect.stringContaining('no report') });
  expect(JSON.parse(t.read('canary'))).toEqual(DONE);
});

test('a crash is a failure that quotes the last line', async () => {
  const t = await setUp(shellAgent(`echo boom ${TOKEN} >&2; exit 7`));
  expect(await t.run()).toMatchObject({
    kind: 'failed',
    reason: 'Agent mine exited with code 7 and no report: boom [redacted]',
    lastMessage: 'boom [redacted]',
  });
  rmSync(t.cwd, { recursive: true });
  await expect(t.run({ run: 'second' })).rejects.toThrow(/worktree .* is gone/);
});

test('reports are read as programs write them', async () => {
  const t = await setUp(shellAgent('cp given "$GRU_REPORT_FILE"'));
  const json = JSON.stringify({ outcome: 'Done', summary: 'é 日本', testPlan: null, extra: 1 }, null, 2);
  const utf16 = () => Buffer.from(`\uFEFF${json}`, 'utf16le');
  const forms = [
    `\uFEFF${json}`,
    json.replaceAll('\n', '\r\n'),
    `\`\`\`json\n${json}\n\`\`\`\n`,
    utf16(),
    utf16().swap16(),
  ];
  for (const [index, form] of forms.entries()) {
    writeFileSync(join(t.cwd, 'given'), form);
    const outcome = await t.run({ run: `form/${index}` });
    expect(outcome).toEqual({ kind: 'reported', report: { outcome: 'done', summary: 'é 日本' }, usage: outcome.usage });
  }
  for (const [form, problem] of [
    ['{"outcome":', 'not JSON'],
    ['[]', 'top level'],
    ['x'.repeat(2_000_000), 'larger than 1 MB'],
  ] as const) {
    writeFileSync(join(t.cwd, 'given'), form);
    expect(await t.run({ run: problem })).toMatchObject({ kind: 'failed', reason: expect.stringContaining(problem) });
  }
});

test('a program that reports and never exits is ended, and its report kept', async () => {
  const t = await setUp(shellAgent(`echo $$ > pids; ${REPORT}; sleep 300`));
  expect((await t.run()).kind).toBe('reported');
  expect(await living(await t.pids(1))).toEqual([]);
});

test('working time adds up over attempts', async () => {
  const t = await setUp(shellAgent('sleep 0.3; echo $$ > pids; sleep 300'));
  const controller = new AbortController();
  const running = t.run({ signal: controller.signal });
  await t.pids(1);
  controller.abort(new Error('paused'));
  await expect(running).rejects.toThrow('paused');
  expect((await t.run({ agent: shellAgent(REPORT), timeoutMs: 250 })).kind).toBe('timed-out');
});

test('a flood of output leaves a bounded log, and a private key is not logged line by line', async () => {
  const key = ['-----BEGIN PRIVATE', 'KEY-----\\nS0VZQk9EWUtFWUJPRFk=\\n-----END PRIVATE KEY-----\\nafter\\n'].join(
    ' ',
  );
  const flood = `head -c 50000000 /dev/zero | tr '\\0' x; echo; yes ${'y'.repeat(1000)} | head -n 100000`;
  const t = await setUp(shellAgent(`printf '%b' '${key}'; ${flood}; ${REPORT}`));
  expect((await t.run()).kind).toBe('reported');
  expect(t.events.slice(1, 4)).toMatchObject([
    { text: '[redacted]' },
    { text: 'after' },
    { text: `${'x'.repeat(7999)}…` },
  ]);
  expect(statSync(eventsFile(t.dir)).size).toBeLessThan(34_000_000);
  expect(readFileSync(eventsFile(t.dir), 'utf8').slice(-1000)).toMatch(/not logged.*\n.*"finished"/);
});

test('git settings in the environment are kept, less those that log in', async () => {
  const t = await setUp(shellAgent(`git config --list > seen; ${REPORT}`), undefined, {
    GIT_CONFIG_COUNT: '2',
    GIT_CONFIG_KEY_0: 'http.https://github.test/.extraheader',
    GIT_CONFIG_VALUE_0: 'Authorization: Basic canary',
    GIT_CONFIG_KEY_1: 'my.first',
    GIT_CONFIG_VALUE_1: 'kept',
  });
  await t.run({ env: { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'my.second', GIT_CONFIG_VALUE_0: 'kept' } });
  expect(t.read('seen')).toContain('my.first=kept\nmy.second=kept');
  expect(t.read('seen')).not.toContain('canary');
});

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { createAgentRunner } from '../../src/agents/runner.ts';
import { eventsFile, readLastEvents } from '../../src/agents/store/event-reader.ts';
import type { AgentSettings } from '../../src/agents/types.ts';
import { steps } from '../world/model/index.ts';
import { DONE, living, setUp, TOKEN } from './harness.ts';

export interface Candidate {
  agent: AgentSettings;
  /** It keeps a conversation from one turn to the next. */
  remembers: boolean;
  /** It states its tokens. */
  metered: boolean;
  /** It states their cost. Default: as `metered`. */
  priced?: boolean;
  /** It states an answer's tokens before the tool that the answer calls has ended. Default: as `metered`. */
  live?: boolean;
  /** The tokens of an answer whose tool was interrupted are counted in the end. Default: as `metered`. */
  countsInterrupted?: boolean;
}

const DAEMON = `'${process.execPath}' -e "const c = require('child_process').spawn('sleep', ['300'], { detached: true, stdio: 'ignore' }); c.unref(); console.log(String(c.pid))" >> pids`;
/** Three processes: one that left the session, one without the environment, and the shell, both deaf to TERM. */
const HANG = `${DAEMON}; trap '' TERM; env -i sleep 300 & echo $! >> pids; echo $$ >> pids; wait`;

/** The tests that every backend is held to. Each has a file that calls this, so that they run side by side. */
export function conformance(candidate: Candidate) {
  const { agent, remembers, metered, priced = metered, live = metered, countsInterrupted = metered } = candidate;
  const usageOf = (answers: number) => ({
    input: metered ? 1000 * answers : 0,
    output: metered ? 50 * answers : 0,
    costUsd: priced ? expect.closeTo(0.005 * answers, 6) : null,
  });
  const afterInterruption = usageOf(countsInterrupted ? 2 : 1);

  test('works, commits and reports once, and leaves nothing running', async () => {
    const work = `echo $GRU_TASK $GRU_MINION_ID $GRU_WORKSPACE > f; git add f; git commit -qm Add; ${DAEMON}`;
    const t = await setUp(agent, steps({ bash: work }, { report: DONE }));
    await t.runner.check(agent);
    expect(t.model.requests).toEqual([]);

    const outcome = await t.run();
    expect(outcome).toEqual({ kind: 'reported', report: DONE, usage: usageOf(2) });
    expect(t.git(t.cwd, 'show', 'HEAD:f')).toBe('implement M001 M001');
    expect(t.model.requests[0]?.prompt).toContain('Add the "$(thing)" 日本 🎉');
    expect(await living(await t.pids(1))).toEqual([]);
    expect(t.events.at(0)).toEqual({ type: 'started', task: 'implement', agent: agent.name, resumed: false });
    expect(t.events.at(-1)).toMatchObject({ type: 'finished', summary: 'Did it' });
    expect((await readLastEvents(eventsFile(t.dir), 100)).events).toMatchObject(t.events);

    expect(await t.run()).toEqual(outcome);
    expect(t.model.requests).toHaveLength(2);

    t.model.setScript(steps({ report: DONE }));
    expect((await t.run({ run: 'second', task: 'fix-ci' })).usage).toEqual(usageOf(1));
    expect(t.model.requests.at(-1)).toMatchObject({ task: 'fix-ci', resumed: remembers });
    await t.run({ run: 'third', conversation: 'other' });
    expect(t.model.requests.at(-1)?.resumed).toBe(false);
  });

  test('an abort ends every process, and the run then goes on with the new prompt', async () => {
    const t = await setUp(agent, steps({ bash: HANG }));
    const controller = new AbortController();
    const running = t.run({ signal: controller.signal });
    const pids = await t.pids(3);
    controller.abort(new Error('paused'));
    await expect(running).rejects.toThrow('paused');
    expect(await living(pids)).toEqual([]);

    t.model.setScript(steps({ report: DONE }));
    const outcome = await t.run({ prompt: 'Task: implement\n\nUse tabs.' });
    expect(outcome).toEqual({ kind: 'reported', report: DONE, usage: afterInterruption });
    const prompt = expect.stringMatching(/interrupted.*Use tabs/s);
    expect(t.model.requests.at(-1)).toMatchObject({ task: 'implement', resumed: remembers, prompt });
  });

  test.each(['the next attempt', 'a starting Lab'])('after kill -9 of the Lab, %s ends the survivors', async (who) => {
    const t = await setUp(agent, steps({ bash: HANG }));
    const script = fileURLToPath(new URL('fixtures/lab.ts', import.meta.url));
    const job = JSON.stringify({ options: t.options, request: t.request() });
    const lab = spawn(process.execPath, ['--import', 'tsx', script, job], { env: {}, stdio: 'inherit' });
    onTestFinished(() => void lab.kill('SIGKILL'));
    const pids = await t.pids(3);
    const booked = () =>
      JSON.parse(readFileSync(join(t.dir, 'conversations/main.json'), 'utf8')).runs.first.usage.output;
    if (live) await expect.poll(booked, { timeout: 30_000 }).toBe(usageOf(1).output);
    lab.kill('SIGKILL');
    await once(lab, 'exit');
    expect(await living(pids)).toHaveLength(3);

    if (who === 'a starting Lab') {
      await t.runner.endSurvivors();
      expect(await living(pids)).toEqual([]);
    }
    t.model.setScript(async () => ({ report: { ...DONE, summary: `${(await living(pids)).length} twins` } }));
    expect(await t.run()).toMatchObject({ report: { summary: '0 twins' }, usage: afterInterruption });
    expect(t.model.requests.at(-1)?.resumed).toBe(remembers);
    expect(readdirSync(join(t.options.stateDir, 'agents'))).toEqual([]);
  });

  test.each(['the same', 'another'])('a new attempt by %s runner takes over from a live one', async (which) => {
    const t = await setUp(agent, steps({ bash: HANG }));
    const first = t.run().catch((error) => error);
    const pids = await t.pids(3);
    t.model.setScript(async () => ({ report: { ...DONE, summary: `${(await living(pids)).length} twins` } }));
    const runner = which === 'another' ? createAgentRunner({ ...t.options, secrets: () => [] }) : t.runner;
    expect(await runner.run(t.request())).toMatchObject({ report: { summary: '0 twins' } });
    expect(await first).toMatchObject({ kind: 'passing', message: expect.stringContaining('taken over') });
  });

  test('a missing or invalid report is asked for once more', async () => {
    const t = await setUp(agent, ({ prompt }) => (/valid report/.test(prompt) ? { report: DONE } : { text: 'Bye' }));
    expect(await t.run()).toMatchObject({ kind: 'reported', report: DONE });
    expect(t.model.requests.at(-1)).toMatchObject({ task: 'implement', resumed: remembers });

    t.events.length = 0;
    t.model.setScript(steps({ report: { outcome: 'perhaps', summary: '' } }));
    const outcome = await t.run({ run: 'second' });
    expect(outcome).toMatchObject({ kind: 'failed', reason: expect.stringMatching(/asked twice.*outcome/) });
    expect(await t.run({ run: 'second' })).toEqual(outcome);
    expect(t.events.filter(({ type }) => type === 'started')).toHaveLength(2);
  });

  test('a null for an optional field and a numeric ID are understood', async () => {
    const reply = { body: 'Fixed', resolved: true };
    const t = await setUp(agent, steps({ report: { ...DONE, question: null, replies: [{ to: 12, ...reply }] } }));
    expect(await t.run()).toMatchObject({ report: { ...DONE, replies: [{ to: '12', ...reply }] } });
  });

  test('a run that is out of time is ended for good', async () => {
    const t = await setUp(agent, steps({ bash: 'sleep 300' }));
    const outcome = await t.run({ timeoutMs: 500 });
    expect(outcome.kind).toBe('timed-out');
    expect(await t.run()).toEqual(outcome);
  });

  test('no credential reaches the agent, and no secret the log or the report', async () => {
    const own = 'canary-of-the-agent-2';
    const withheld = {
      GH_TOKEN: 'canary-gh-3',
      GH_ENTERPRISE_TOKEN: 'canary-ghe-4',
      COPY: 'x canary-gh-3',
      REMOTE: `https://x:${TOKEN}@github.test`,
      GIT_ASKPASS: '/canary-askpass',
      TEMPORAL_API_KEY: 'canary-temporal-5',
    };
    const bash = `env > seen; printf 'protocol=https\\nhost=github.test\\n' | git credential fill >> seen; echo "said $MY_API_KEY"`;
    const report = { ...DONE, summary: `${own} ${TOKEN}` };
    const t = await setUp(agent, steps({ bash }, { report }), { ...withheld, MY_API_KEY: own });
    const helper = '!f() { echo username=u; echo password=canary-stored; }; f';
    t.git(t.cwd, 'config', '--global', 'credential.https://github.test.helper', helper);

    expect(await t.run()).toMatchObject({ report: { summary: '[redacted] [redacted]' } });
    expect(t.read('seen').match(/canary[\w-]+/g)).toEqual([own]);
    const log = readFileSync(eventsFile(t.dir), 'utf8');
    expect(log).toContain('said [redacted]');
    expect(log + JSON.stringify(t.events)).not.toContain('canary');
  });

  test('a missing program is refused by the check, and does not end a run', async () => {
    const t = await setUp(agent);
    const key = (['command', 'acp'] as const).find((name) => agent[name]);
    const missing = { ...agent, ...(key ? { [key]: ['no-such-agent'] } : { binary: 'no-such-agent' }) };
    const message = expect.stringContaining('no-such-agent is not on PATH');
    await expect(t.runner.check(missing)).rejects.toMatchObject({ kind: 'refused', message });
    expect(await t.run({ agent: missing })).toMatchObject({ kind: 'unavailable', cause: 'missing', reason: message });
    expect((await t.run()).kind).toBe('reported');
    expect(t.model.requests[0]?.prompt).not.toContain('interrupted');
  });
}

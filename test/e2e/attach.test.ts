import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { identify } from '../../src/os/process.ts';
import { startDevServer } from '../tools/temporal.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { onTerminal } from './pty.ts';
import { commit, done, eventually, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const CTRL_D = '\u0004';
const preloading = (script: string) => ({
  env: { ...environment.env, NODE_OPTIONS: `--require ${JSON.stringify(script)}` },
});

describe.concurrent('looking on', () => {
  it('shows any number of watchers a header, the recent output and then what happens', async () => {
    const release = join(environment.dir, 'watched');
    const bash = `${commit({ 'a.txt': 'a' })}; echo Before; until [ -e ${release} ]; do sleep 0.1; done; echo After`;
    const scenario = await environment.scenario({ agent: { implement: () => ({ bash, report: done('Did it.') }) } });
    const id = await scenario.start('--auto-merge');
    await eventually(async () => expect((await environment.gru(['logs', id])).stdout).toContain('Before'));

    const [leaver, stayer] = [onTerminal(environment, ['attach', id]), onTerminal(environment, ['at', scenario.ref])];
    await Promise.all([leaver.shows('Ctrl-D detaches'), stayer.shows('Ctrl-D detaches')]);
    expect(leaver.text()).toMatch(
      new RegExp(
        `^${id} ${scenario.ref} Write a note\nrunning \\(implement\\).*\nfake on .* · up \\w+ · 1 commit · .*\n─+\n[^]*Before`,
      ),
    );
    leaver.type(CTRL_D);
    expect(await leaver.exitCode()).toBe(0);
    expect(await environment.gru(['resume', id])).toMatchObject({
      exitCode: 3,
      stderr: expect.stringContaining('at work'),
    });

    await writeFile(release, '');
    expect(await stayer.exitCode()).toBe(0);
    expect(stayer.text()).toMatch(/Before[\s\S]*After[\s\S]*done: Merged #2/);
    const { stdout } = await environment.gru(['status', id]);
    expect(stdout).toMatch(/WHEN +FOR +PHASE +WHAT\n.*Claiming the issue\n.*Implementing[\s\S]*Merged #2$/);
    expect((await environment.gru(['tail', id, '-n', '1'])).stdout).toMatch(/^ +[\d:]+ merged: Merged #2$/);
  });

  it('gives a typed message to an agent that cannot be interrupted at its next turn, from one user at a time', async () => {
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
    const id = await scenario.start();
    await scenario.untilRuns('implement');
    const talker = onTerminal(environment, ['attach', '--interactive', id]);
    await talker.shows('Type a message');
    expect(await environment.gru(['attach', '-i', id])).toMatchObject({
      exitCode: 3,
      stderr: expect.stringContaining('Someone else'),
    });
    talker.type('Keep the old flag\r');
    await talker.shows('Operator: Keep the old flag');
    talker.type(CTRL_D);
    expect(await talker.exitCode()).toBe(0);

    const takeover = onTerminal(environment, ['attach', '--takeover', id]);
    expect(await takeover.exitCode()).toBe(1);
    expect(takeover.text()).toContain('no conversation that Gru can open');
    expect((await scenario.status()).state).toBe('running');
    working.open();
    expect((await scenario.untilRuns('implement', 2)).prompt).toContain('Keep the old flag');
  });

  it('detaches a talker after 30 minutes, and lets the next one in', async () => {
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
    const id = await scenario.start();
    await scenario.untilRuns('implement');
    // In this process, a timeout of 30 minutes ends when the test makes a file.
    const [clock, timeIsUp] = [join(environment.dir, 'clock.cjs'), join(environment.dir, 'time-is-up')];
    await writeFile(
      clock,
      `const real = AbortSignal.timeout;
      AbortSignal.timeout = (ms) => {
        if (ms !== 30 * 60_000) return real.call(AbortSignal, ms);
        const timer = new AbortController();
        setInterval(() => require('node:fs').existsSync(${JSON.stringify(timeIsUp)}) && timer.abort(), 50).unref();
        return timer.signal;
      };`,
    );
    const forgotten = onTerminal(preloading(clock), ['attach', '-i', id]);
    await forgotten.shows('Type a message');
    await writeFile(timeIsUp, '');
    await forgotten.shows(`Detached after 30 minutes. ${id} goes on.`);
    expect(await forgotten.exitCode()).toBe(0);

    // This one stands still after it has named the key, until the key is pressed.
    const [slow, pressed] = [join(environment.dir, 'slow.cjs'), join(environment.dir, 'pressed')];
    await writeFile(
      slow,
      `const write = process.stderr.write.bind(process.stderr);
      process.stderr.write = (text, ...rest) => {
        const written = write(text, ...rest);
        while (String(text).includes('Ctrl-D') && !require('node:fs').existsSync(${JSON.stringify(pressed)}))
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
        return written;
      };`,
    );
    const next = onTerminal(preloading(slow), ['attach', '-i', id]);
    await next.shows('Type a message');
    next.type(CTRL_D);
    await writeFile(pressed, '');
    expect(await next.exitCode()).toBe(0);
    expect((await scenario.status()).state).toBe('running');
    working.open();
  });

  it('keeps the table up to date in place, says where a Minion is, and kills its agent on request', async () => {
    const bash = "trap '' TERM; echo Stubborn; while :; do sleep 1; done";
    const scenario = await environment.scenario({ agent: { implement: () => ({ bash }) } });
    const id = await scenario.start();
    const { pid } = await scenario.untilRuns('implement');
    const watcher = onTerminal(environment, ['status', '--watch'], { columns: 80 });
    await watcher.shows(new RegExp(`${id} .* running`));
    const { stdout } = await environment.gru(['minions', 'list', '-v']);
    expect(stdout).toMatch(new RegExp(`PID +\\d+\n +Path +${await scenario.checkout()}`));

    expect((await environment.gru(['stop', '--force', id])).stdout).toContain('is paused');
    expect(await identify(pid)).toBeUndefined();
    await watcher.shows(new RegExp(`${id} .* paused`));
    watcher.type('\u0003');
    expect(await watcher.exitCode()).toBe(0);
    expect(watcher.raw()).toContain('\u001b[?25h\u001b[?1049l');
  });

  it("shows the Lab's name, the recent tail and the timeline of a Minion on another Lab", async () => {
    const server = await startDevServer({ dbFile: join(environment.dir, 'shared.db') });
    const settings = { temporal: { server: undefined, address: server.address }, review: { rounds: 0 } };
    const [there, here] = await Promise.all([environment.addHome(settings), environment.addHome(settings)]);
    const release = join(environment.dir, 'far');
    const bash = `echo Near; until [ -e ${release} ]; do sleep 0.1; done; echo Far; while :; do sleep 1; done`;
    const scenario = await environment.scenario({ home: there, agent: { implement: () => ({ bash }) } });
    try {
      const id = await scenario.start();
      await scenario.untilRuns('implement');
      const { lab } = await scenario.status();
      await eventually(async () =>
        expect(await here.gru(['logs', id])).toMatchObject({
          stdout: expect.stringContaining('Near'),
          stderr: expect.stringContaining(`is on the Lab ${lab}`),
        }),
      );
      const watcher = onTerminal(here, ['attach', id]);
      await watcher.shows('Ctrl-D');
      await writeFile(release, '');
      await watcher.shows('Far');
      watcher.type(CTRL_D);
      await watcher.exitCode();
      expect(watcher.text().match(/Near|Far/g)).toEqual(['Near', 'Far']);
      expect((await here.gru(['status', id])).stdout).toMatch(/claim +Claiming the issue/);
    } finally {
      await there.gru(['down']);
      await server.stop();
    }
  });
});

describe('with Claude Code', () => {
  it('gives a message to the running turn, and starts no further run for it', async () => {
    const release = join(environment.dir, 'spoken');
    const from = environment.model.requests.length;
    environment.model.setScript(({ step, history }) => {
      if (step === 0) return { bash: `until [ -e ${release} ]; do sleep 0.1; done` };
      if (!JSON.stringify(history).includes('Call it tea.txt')) return { bash: 'sleep 0.2' };
      if (!history.some(({ text }) => text.includes('git add'))) return { bash: commit({ 'tea.txt': 'tea' }) };
      return { report: done('Made tea.') };
    });
    const scenario = await environment.scenario();
    const id = await scenario.start('--agent', 'claude');
    const talker = onTerminal(environment, ['attach', '-i', id]);
    await talker.shows('Bash: until');
    talker.type('Call it tea.txt\r');
    await talker.shows('Operator: Call it tea.txt');
    await writeFile(release, '');
    await scenario.until({ phase: 'ready' });
    talker.type(CTRL_D);
    await talker.exitCode();
    expect(await scenario.file('tea.txt', (await scenario.status()).branch)).toBe('tea');
    expect(environment.model.requests.slice(from).filter(({ resumed }) => resumed)).toEqual([]);
  });

  it('opens its own interface on the conversation, holds the Minion meanwhile, and pushes what was done there', async () => {
    environment.model.setScript((turn) => {
      if (turn.task === 'answer-feedback') return { report: done('Kept it.') };
      if (!turn.history.some(({ text }) => text.includes('add by hand'))) return shopScript(turn);
      if (turn.history.some(({ text }) => text.includes('By hand'))) return { text: 'Finished-by-hand' };
      return { bash: `test -z "$GRU_GITHUB_TOKEN" && ${commit({ 'hand.txt': 'hand' }, 'By hand')}` };
    });
    const scenario = await environment.scenario();
    const id = await scenario.start('--agent', 'claude');
    await scenario.until({ phase: 'ready' });
    const settled = { hasCompletedOnboarding: true, customApiKeyResponses: { approved: ['dummy'] } };
    const projects = { [await scenario.checkout()]: { hasTrustDialogAccepted: true } };
    await writeFile(join(environment.env.HOME as string, '.claude.json'), JSON.stringify({ ...settled, projects }));

    const person = onTerminal(environment, ['attach', '--yolo', id], { columns: 160 });
    await person.shows(/Task:\s*implement/);
    expect((await scenario.status()).state).toBe('paused');
    person.type('add by hand');
    await person.shows(/add\s*by\s*hand/);
    person.type('\r');
    await person.shows('Finished-by-hand');

    await (await scenario.handle()).signal('resume');
    await eventually(async () =>
      expect((await environment.gru(['status', id])).stdout).toContain('A person has taken its agent over'),
    );
    person.type('/exit');
    await person.shows('/exit');
    person.type('\r');
    await person.shows(`Resume ${id}? [Y/n]`);
    person.type('\r');
    expect(await person.exitCode()).toBe(0);
    await eventually(async () =>
      expect(await scenario.file('hand.txt', (await scenario.status()).branch)).toBe('hand'),
    );
  });

  it('merges what a person left uncommitted while the judge was at work, though they resume it only later', async () => {
    environment.model.setScript((turn) =>
      turn.task === 'answer-feedback' ? { report: done('Kept it.') } : shopScript(turn),
    );
    await environment.configure({ tasks: { judge: { agent: 'fake' } } });
    const scenario = await environment.scenario({
      agent: { judge: (_, nth) => (nth === 1 ? gate().opened : undefined) },
    });
    const id = await scenario.start('--agent', 'claude', '--auto-merge');
    await scenario.untilRuns('judge');

    const hand = join(environment.dir, 'hand.sh');
    await writeFile(hand, '#!/bin/sh\nprintf hand > hand.txt\n', { mode: 0o755 });
    const person = onTerminal({ env: { ...environment.env, GRU_CLAUDE_BIN: hand } }, [
      'attach',
      '--takeover',
      '--no-auto-resume',
      id,
    ]);
    expect(await person.exitCode(), person.text()).toBe(0);
    expect((await scenario.status()).state).toBe('paused');
    await (await scenario.handle()).signal('resume');
    await scenario.until({ state: 'done' });
    expect(await scenario.file('hand.txt')).toBe('hand');
  });
});

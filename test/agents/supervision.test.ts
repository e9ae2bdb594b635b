import { expect, test } from 'vitest';
import { createWatchdog } from '../../src/agents/run/watchdog.ts';
import { createAwakeClock } from '../../src/os/process-clock.ts';
import { DONE, living, setUp, shellAgent, TOKEN } from './harness.ts';

const REPORT = `echo '${JSON.stringify(DONE)}' > "$GRU_REPORT_FILE"`;
const MINUTE = 60_000;

function watched() {
  let time = 0;
  const warnings: string[] = [];
  const limits = {
    timeoutMs: 120 * MINUTE,
    exitGraceMs: 1000,
    silence: { warnAfter: 5 * MINUTE, endAfter: 15 * MINUTE },
  };
  const watch = createWatchdog(
    limits,
    createAwakeClock(() => time),
    (message) => warnings.push(message),
  );
  function pass(minutes: number, step = 1000) {
    let verdict: string | undefined;
    for (const end = time + minutes * MINUTE; time < end && !verdict; verdict = watch.check(false)) time += step;
    return verdict;
  }
  return { watch, warnings, pass };
}

test('each silence is warned about once, and a long one is ended', () => {
  const { watch, warnings, pass } = watched();
  expect([pass(4), warnings]).toEqual([undefined, []]);
  expect([pass(10), warnings]).toEqual([
    undefined,
    ['The agent has been silent for 5 minutes. At 15 minutes it is ended.'],
  ]);
  watch.onOutput([]);
  expect([pass(14), warnings.length, pass(1)]).toEqual([undefined, 2, 'silent']);
});

test('neither a running tool nor a sleeping machine is silence', () => {
  const { watch, warnings, pass } = watched();
  expect(pass(600, 600 * MINUTE)).toBeUndefined();
  watch.onOutput([{ type: 'tool_use', tool_name: 'Bash', tool_use_id: '1', input_summary: 'make' }]);
  expect([pass(60), warnings]).toEqual([undefined, []]);
  watch.onOutput([{ type: 'tool_result', tool_use_id: '1', content: '', is_error: false }]);
  expect([pass(14), pass(1)]).toEqual([undefined, 'silent']);
});

test('a silent agent is ended and resumed in the same run, but not for ever', async () => {
  const silence = { warnAfter: 500, endAfter: 1500 };
  const t = await setUp(shellAgent(`if [ -e pids ]; then ${REPORT}; cat > prompt; else echo $$ > pids; sleep 300; fi`));
  expect(await t.run({ silence })).toMatchObject({ kind: 'reported' });
  expect(t.events.slice(0, 4).map(({ type }) => type)).toEqual(['started', 'warning', 'warning', 'started']);
  expect(t.read('prompt')).toContain('interrupted');
  expect(await living(await t.pids(1))).toEqual([]);

  const outcome = await t.run({
    run: 'second',
    agent: shellAgent('sleep 300'),
    silence: { warnAfter: 100, endAfter: 100 },
  });
  expect(outcome).toMatchObject({ kind: 'failed', reason: 'Agent mine fell silent 3 times and was ended' });
});

test('an agent that takes over is told of the work so far, once, and so is the first when it comes back', async () => {
  const named = (name: string) => ({ ...shellAgent(`cat > prompt; echo ${name} spoke ${TOKEN}; ${REPORT}`), name });
  const t = await setUp(named('one'));
  const workSoFar = async () => ({ commits: [{ sha: 'abcdef0123', subject: 'Add it' }], uncommitted: ['half.ts'] });
  async function promptOf(run: string, name: string) {
    await t.run({ run, agent: named(name), workSoFar });
    return t.read('prompt');
  }
  expect(await promptOf('1', 'one')).not.toContain('Hand-over');
  await t.run({ run: '2', agent: { name: 'absent', command: ['no-such-agent'] } });
  expect(await promptOf('2', 'two')).toMatch(
    /another agent, one.*- Did it.*- abcdef0 Add it.*- half\.ts.*- one spoke \[redacted\].*Add the/s,
  );
  expect(await promptOf('3', 'two')).not.toContain('Hand-over');
  expect(await promptOf('4', 'one')).toMatch(/another agent, two.*two spoke/s);
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, decideOn } from './case.ts';
import { EVENTS, type Event, type Luck, type Setting, type SideWorkflow } from './simulated-forge.ts';
import { SimulatedPull } from './simulated-pull.ts';

function turns<const T>(...outcomes: T[]): fc.Arbitrary<T[]> {
  return fc.array(fc.constantFrom(...outcomes), { minLength: 1, maxLength: 4 });
}

const sideWorkflows: fc.Arbitrary<SideWorkflow> = fc.record({
  on: fc.oneof(
    fc.constant(['label' as const]),
    fc.subarray(['label', 'comment', 'edit', 'ready'] as const, { minLength: 1 }),
  ),
  fails: fc.constantFrom('never', 'always', 'with the label', 'with the label', 'without the label'),
  label: fc.constantFrom('readyToMerge', 'blocked', 'needsHumanReview'),
  failsAs: fc.constantFrom('failed', 'failed', 'interrupted'),
  startsLate: fc.boolean(),
  restartsCi: fc.constantFrom(false, false, true),
});
const settings: fc.Arbitrary<Setting> = fc.record({
  hasCi: fc.constantFrom(true, true, true, false),
  releaseWorkflow: fc.boolean(),
  queue: fc.boolean(),
  chattyBot: fc.constantFrom(false, false, false, true),
  onlyTestIsRequired: fc.boolean(),
  rivalChecks: fc.constantFrom(false, false, false, false, false, true),
});
const lucks: fc.Arbitrary<Luck> = fc.record({
  ci: turns('passed', 'passed', 'passed', 'failed', 'failed', 'interrupted', 'running', 'held', 'skipped', 'absent'),
  fixer: turns('commits', 'nothing', 'flaky', 'rewords'),
  answer: turns('commits', 'replies', 'leaves-alone', 'holds'),
  edit: turns(false, false, true),
  update: turns('works', 'fails', 'unnoticed'),
  judge: turns(9, 3, null),
  merge: turns('merged', 'refused', 'ejected', 'vanished'),
});
const events = fc.array(fc.constantFrom(...EVENTS), { maxLength: 10 });

const PLAIN: Setting = { hasCi: true, releaseWorkflow: false, queue: false, chattyBot: false };
const LUCKY: Luck = {
  ci: ['passed'],
  fixer: ['commits'],
  answer: ['commits'],
  edit: [false],
  update: ['works'],
  judge: [9],
  merge: ['merged'],
};

/** Returns the name of every step that was taken. */
function play(setting: Setting, luck: Luck, happenings: Event[]): string[] {
  const pull = new SimulatedPull(setting, luck);
  const taken: string[] = [];
  for (const event of [undefined, ...happenings]) {
    if (event) pull.happen(event);
    const rest = pull.settle();
    taken.push(...pull.steps.map((step) => step.do));
    if (!rest) expect.fail(`It never comes to rest: … ${JSON.stringify(pull.steps.slice(-12))}`);
    expect(pull.forge.flaps).toEqual([]);
    if (rest.do !== 'wait') break;
    // With no timer set, time alone must not change the decision, or the Minion would sleep through it.
    expect(decideOn({ ...pull.c, now: pull.c.now + 30 * DAY }).step).toEqual(rest);
    if (pull.c.pull.labels.includes('readyToMerge')) {
      expect(pull.c.pull).toMatchObject({ draft: false, mergeable: 'yes' });
      const needed = pull.c.pull.checks.filter(({ name }) => name === 'test' || !setting.onlyTestIsRequired);
      expect(needed.filter(({ state }) => state !== 'passed')).toEqual([]);
      expect([...pull.forge.holds]).toEqual([]);
    }
  }
  return taken;
}

it('comes to rest after whatever happens, without a label flapping or a wake-up missed', () => {
  const seen = new Set<string>();
  fc.assert(
    fc.property(settings, lucks, events, (...run) => {
      for (const step of play(...run)) seen.add(step);
    }),
    { seed: 20260115, numRuns: 1000 },
  );
  expect([...seen]).toEqual(
    expect.arrayContaining([
      'announce-hold',
      'answer-feedback',
      'ask-for-review',
      'block',
      'finish',
      'fix-ci',
      'judge',
      'merge',
      'note-ejection',
      'orphan',
      'report-red-base',
      'rerun',
      'unpark',
      'update-branch',
    ]),
  );
});

it('comes to rest when its own steps start workflows', () => {
  const mostlyGreen = fc
    .tuple(lucks, fc.boolean())
    .map(([luck, green]): Luck => (green ? { ...luck, ci: ['passed'] } : luck));
  fc.assert(
    fc.property(settings, sideWorkflows, mostlyGreen, events, (setting, side, ...rest) => {
      play({ ...setting, side }, ...rest);
    }),
    { seed: 20260115, numRuns: 1000 },
  );
});

const SIDE: SideWorkflow = {
  on: ['label'],
  fails: 'never',
  label: 'blocked',
  failsAs: 'failed',
  startsLate: false,
  restartsCi: false,
};

it('merges though every label starts the tests again', () => {
  expect(play({ ...PLAIN, side: { ...SIDE, restartsCi: true } }, LUCKY, []).at(-1)).toBe('finish');
});

it('stays blocked in the end when a check passes only while it is blocked', () => {
  const steps = play({ ...PLAIN, side: { ...SIDE, fails: 'without the label' } }, LUCKY, []);
  expect(steps.filter((step) => step === 'unpark')).toHaveLength(3);
});

it('stops fixing two optional checks when each fix breaks the other', () => {
  const steps = play({ ...PLAIN, onlyTestIsRequired: true, rivalChecks: true }, LUCKY, []);
  expect(steps.filter((step) => step === 'fix-ci')).toHaveLength(2);
});

it('takes the shortest way when all goes well', () => {
  expect(play(PLAIN, LUCKY, [])).toEqual(['wait', 'mark-ready', 'label', 'judge', 'merge', 'finish']);
});

it("wakes for a person's fix that turns green within the grace period", () => {
  const luck: Luck = { ...LUCKY, ci: ['passed', 'failed', 'failed', 'failed', 'passed'], judge: [3] };
  expect(play({ ...PLAIN, releaseWorkflow: true }, luck, ['push', 'push'])).toContain('unpark');
});

it('asks a person when the merge queue loses the pull request without a word', () => {
  const steps = play({ ...PLAIN, queue: true }, { ...LUCKY, merge: ['vanished'] }, []);
  expect(steps).toContain('note-ejection');
});

it('blocks once when a mended base cannot be brought in', () => {
  const luck: Luck = { ...LUCKY, ci: ['passed', 'failed'], update: ['fails'], judge: [3] };
  const steps = play(PLAIN, luck, ['base-red', 'push', 'base-green']);
  expect(steps.filter((step) => step === 'block')).toHaveLength(1);
});

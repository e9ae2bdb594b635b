import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SHOP } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { changeOf, commit, done, eventually, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const { github } = environment;

const did = (bash: string) => () => ({ bash, report: done('Did it.') });
const withFiles = (files: Record<string, string>) => ({ files: { ...SHOP, ...files } });
const branches = async ({ maintainer, root }: Scenario) =>
  (await maintainer.list(`${root}/branches`)).map(({ name }) => name);

/** A repository with one git hook, which an `after_create` hook installs. */
const hooked = (name: string, script: string) =>
  withFiles({
    [`.githooks/${name}`]: `#!/bin/sh\n${script}\n`,
    'WORKFLOW.md': '---\nhooks:\n  after_create: git config core.hooksPath .githooks\n---\n',
  });
const NO_TODO = 'if grep -q TODO note.txt; then echo "note.txt is unfinished, says hook $((6 * 7))"; exit 1; fi';
const REFUSAL = 'note.txt is unfinished, says hook 42';

describe.concurrent('what an agent leaves uncommitted', () => {
  const MESS =
    'echo meant > meant.txt; echo scratch > scratch.txt; mkdir .venv; echo x > .venv/lib.py; echo A=1 > .env';
  const untidy = did(`${commit({ 'note.txt': 'note\n' })}; ${MESS}`);

  it('is asked about once; the rest stays out, is named in the pull request, and is archived', async () => {
    const scenario = await environment.scenario({
      agent: { implement: untidy, 'fix-review': did('git add meant.txt && git commit -qm "Add the rest"') },
    });
    const id = await scenario.start('--auto-merge');
    await scenario.until({ state: 'done' });

    expect(scenario.tasks()).toEqual(['implement', 'fix-review', 'judge']);
    const asked = scenario.runs[1]?.feedback[0]?.body;
    expect(asked).toMatch(/meant\.txt.*scratch\.txt/s);
    expect(asked).not.toMatch(/\.v?env/);
    expect((await changeOf(scenario)).files).toEqual(['meant.txt', 'note.txt']);
    const { body, merged } = await scenario.pull();
    expect([merged, body]).toEqual([true, expect.stringContaining('scratch.txt')]);
    expect(body).not.toContain('meant.txt');
    const kept = (name: string) => readFile(environment.path('archive', id, 'left-out', name), 'utf8');
    await eventually(async () =>
      expect([await kept('scratch.txt'), await kept('.env')]).toEqual(['scratch\n', 'A=1\n']),
    );
  });

  it('stays out if the run that asks about it fails', async () => {
    const scenario = await environment.scenario({ agent: { implement: untidy, 'fix-review': () => ({ exit: 1 }) } });
    await scenario.start();
    await scenario.until({ phase: 'ready' });
    expect(scenario.tasks()).toEqual(['implement', 'fix-review']);
    expect((await changeOf(scenario)).files).toEqual(['note.txt']);
    expect((await scenario.pull()).body).toContain('meant.txt');
  });

  it('is kept and not pushed when the Minion is abandoned', async () => {
    const bash = `${commit({ 'note.txt': 'note\n' })}; echo half > half.txt`;
    const report = { outcome: 'blocked', summary: 'Half done.', question: 'Which colour?' };
    const scenario = await environment.scenario({ agent: { implement: () => ({ bash, report }) } });
    const id = await scenario.start();
    const { branch } = await scenario.until({ state: 'blocked' });
    expect((await environment.gru(['abandon', id])).exitCode).toBe(0);
    await (await scenario.handle()).result();

    expect(await scenario.file('note.txt', branch)).toBe('note\n');
    await expect(scenario.file('half.txt', branch)).rejects.toMatchObject({ status: 404 });
    expect(await readFile(join(await scenario.checkout(), 'half.txt'), 'utf8')).toBe('half\n');
  });

  it.each([
    ['only edits', 'true'],
    ['commits', 'git add note.txt && git commit -qm Note'],
  ])('gains what `after_run` wrote and nothing of the earlier hooks, with an agent that %s', async (_, ending) => {
    const hooks = [
      'after_create: echo made > created.txt; echo local >> README.md',
      'before_run: echo $$ >> before.txt',
      'after_run: echo formatted > after.txt',
    ];
    const scenario = await environment.scenario({
      repo: withFiles({ 'WORKFLOW.md': `---\nhooks:\n  ${hooks.join('\n  ')}\n---\n` }),
      agent: { implement: did(`echo note > note.txt; mkdir node_modules; echo x > node_modules/x.js; ${ending}`) },
    });
    await scenario.start();
    await scenario.until({ phase: 'ready' });
    expect(scenario.tasks()).toEqual(['implement']);
    expect((await changeOf(scenario)).files).toEqual(['after.txt', 'note.txt']);
  });
});

describe.concurrent('what cannot be published', () => {
  it('goes back to an agent that only edits, with the output of the hook that refused the commit', async () => {
    const scenario = await environment.scenario({
      repo: hooked('pre-commit', NO_TODO),
      agent: { implement: did('echo TODO > note.txt'), 'fix-review': did('echo finished > note.txt') },
    });
    await scenario.start();
    const { branch } = await scenario.until({ phase: 'ready' });
    expect(scenario.tasks()).toEqual(['implement', 'fix-review']);
    expect(scenario.runs[1]?.prompt).toContain(REFUSAL);
    expect(await scenario.file('note.txt', branch)).toBe('finished\n');
    expect((await changeOf(scenario)).commits).toHaveLength(1);
  });

  it('blocks with that output if the agent never mends it, and pushes nothing', async () => {
    const scenario = await environment.scenario({
      repo: hooked('pre-commit', NO_TODO),
      agent: { implement: did('echo TODO > note.txt') },
    });
    await scenario.start();
    await scenario.until({ state: 'blocked' });
    expect(scenario.tasks()).toEqual(['implement', 'fix-review', 'fix-review']);
    await eventually(async () => expect((await scenario.comments()).at(-1).body).toContain(REFUSAL));
    expect(await branches(scenario)).toEqual(['main']);
    expect(await readFile(join(await scenario.checkout(), 'note.txt'), 'utf8')).toBe('TODO\n');
  });

  it('goes back to the agent when the pre-push hook refuses it', async () => {
    let pushedEarly: string[] = [];
    const scenario: Scenario = await environment.scenario({
      repo: hooked('pre-push', NO_TODO),
      agent: {
        implement: did(commit({ 'note.txt': 'TODO\n' })),
        async 'fix-review'() {
          pushedEarly = await branches(scenario);
          return did(commit({ 'note.txt': 'finished\n' }))();
        },
      },
    });
    await scenario.start();
    const { branch } = await scenario.until({ phase: 'ready' });
    expect([scenario.tasks(), pushedEarly]).toEqual([['implement', 'fix-review'], ['main']]);
    expect(scenario.runs[1]?.prompt).toContain(REFUSAL);
    expect(await scenario.file('note.txt', branch)).toBe('finished\n');
  });

  it('goes back to the agent when a file has over 100 MB', async () => {
    const scenario = await environment.scenario({
      agent: {
        implement: did(`head -c ${101 * 2 ** 20} /dev/zero > data.bin; ${commit({ 'note.txt': 'note\n' })}`),
        'fix-review': did('git rm -q data.bin && git commit -q --amend --no-edit'),
      },
    });
    await scenario.start();
    await scenario.until({ phase: 'ready' });
    expect(scenario.tasks()).toEqual(['implement', 'fix-review']);
    expect(scenario.runs[1]?.feedback[0]?.body).toMatch(/data\.bin.*101 MB/);
    expect((await changeOf(scenario)).files).toEqual(['note.txt']);
  });

  it('is let through by a writer who names the secret finding, and not by a stranger', async () => {
    // In two parts, so that no scanner takes this file for a leak.
    const fixture = ['npm', 'q7Zr2LkX9vBn4TcW8yHs3JdF6gPa1MeU5oRi'].join('_');
    const scenario = await environment.scenario({
      agent: { implement: did(commit({ 'fixture.txt': `${fixture}\n` })) },
    });
    const id = await scenario.start();
    await scenario.until({ state: 'blocked' });
    const allow = await eventually(async () => {
      const [command] = /\/gru allow secret-\w+/.exec((await scenario.comments()).at(-1).body) ?? [];
      expect(command).toBeDefined();
      return String(command);
    });

    await scenario.comment(allow, 'stranger');
    // The resume makes it read the comments and try the push again.
    await environment.gru(['resume', id]);
    await scenario.untilRuns('fix-review', 2);
    await scenario.until({ state: 'blocked' });
    expect(await branches(scenario)).toEqual(['main']);

    await scenario.comment(allow);
    const { branch } = await scenario.until({ phase: 'ready' });
    expect(await scenario.file('fixture.txt', branch)).toBe(`${fixture}\n`);
    expect(scenario.tasks().filter((task) => task === 'fix-review')).toHaveLength(2);
    expect(JSON.stringify(await scenario.comments())).not.toContain(fixture);
  });
});

it('shows in `gru do` that a slow first fetch is under way', async () => {
  const scenario = await environment.scenario({ repo: { private: true } });
  const slow = github.faults.add({
    kind: 'hold',
    git: true,
    path: new RegExp(`${scenario.repo}\\.git/git-upload-pack`),
  });
  const doing = environment.gru(['do', scenario.ref, '--no-watch']);
  let output = '';
  doing.stderr.on('data', (chunk) => {
    output += chunk;
  });
  await eventually(() => expect(output).toMatch(/Fetching .*\d+ MB/)).finally(() => slow.release());
  expect((await doing).exitCode).toBe(0);
});

import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { SHOP } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { addRules, changeOf, done, eventually, gate, type Scenario } from './scenario.ts';

const environment = await useEnvironment({
  review: { rounds: 0 },
  repos: {
    'acme/configured': {
      git: { commit_prefix: 'SHOP-{{ issue }} ', sign_off: true },
      pr: { title: 'SHOP-{{ issue }}: {{ title }}', labels: ['bot', 'gru:auto-merge'], reviewers: ['maintainer'] },
    },
    'acme/early': { pr: { early_draft: true } },
    'acme/guarded': { merge: { guard_base: true }, git: { sign_off: true } },
    'acme/named': { git: { branch: 'work/{{ issue }}-{{ slug }}' }, adopt: { authors: ['gru-bot'] } },
  },
});
const { github } = environment;
const maintainer = github.as('maintainer');

const CONVENTIONAL = { ...SHOP, '.commitlintrc.json': '{ "extends": ["@commitlint/config-conventional"] }\n' };
const SIGNED_OFF = /^Signed-off-by: .+ <.+>$/m;
const edits =
  (more: object = {}, file = 'note.txt') =>
  () => ({ bash: `echo note > ${file}`, report: done('Wrote the note.', more) });
const tipOf = async ({ root }: Scenario) => (await maintainer.get(`${root}/commits/main`)).commit.message as string;

async function named(name: string, files: Record<string, string> = SHOP) {
  await github.createRepo(`acme/${name}`, { files });
  return `acme/${name}`;
}

describe.concurrent('a check on the text of the pull request', () => {
  /** Reports as an Action does that runs whenever the text is edited. */
  const check = async (scenario: Scenario, context: string, state: string) =>
    maintainer.post(`${scenario.root}/statuses/${(await scenario.pull()).head.sha}`, { context, state });

  it('is mended by `fix-ci`, for the title and then for the description', async () => {
    const mends = [{ title: 'SHOP-7 Write a note' }, { description: '## Risk\n\nNone: it is a note.' }];
    const scenario = await environment.scenario({
      agent: { 'fix-ci': (_, nth) => ({ report: done('Reworded.', mends[nth - 1]) }) },
    });
    await scenario.start();
    const { head } = await scenario.pull();

    await check(scenario, 'title', 'failure');
    await eventually(async () => expect((await scenario.pull()).title).toBe('SHOP-7 Write a note'));
    await check(scenario, 'title', 'success');
    await scenario.until({ phase: 'ready' });

    await check(scenario, 'description', 'failure');
    await eventually(async () => expect((await scenario.pull()).body).toContain('## Risk\n\nNone: it is a note.'));
    await check(scenario, 'description', 'success');
    await scenario.until({ phase: 'ready' });
    expect(await scenario.pull()).toMatchObject({
      title: 'SHOP-7 Write a note',
      body: expect.stringMatching(/^Fixes #1$/m),
      head: { sha: head.sha },
    });
    expect(scenario.tasks()).toEqual(['implement', 'fix-ci', 'fix-ci']);
  });

  it('leaves alone what a person has written, and proposes the change to them', async () => {
    const mend = { title: 'SHOP-7 Write a note', description: '## Risk\n\nNone.' };
    const scenario = await environment.scenario({ agent: { 'fix-ci': () => ({ report: done('Reworded.', mend) }) } });
    await scenario.start();
    await scenario.until({ phase: 'ready' });
    const theirs = { title: 'My own title', body: 'Fixes #1\n\nMy own words.' };
    await maintainer.patch(`${scenario.root}/pulls/${await scenario.prNumber()}`, theirs);
    await check(scenario, 'title', 'failure');
    await scenario.until({ state: 'blocked' });
    expect(await scenario.pull()).toMatchObject(theirs);
    expect((await scenario.prComments()).filter(({ body }) => body.includes(mend.title))).toHaveLength(1);
  });
});

describe.concurrent('settings and conventions', () => {
  it('takes a `[repos]` entry over WORKFLOW.md, joins their labels, and never opts in through a label', async () => {
    const workflow = `---
gru:
  git: {branch: "team/{{ issue }}-{{ id }}", commit_prefix: "theirs: "}
  pr: {labels: [team, "gru:auto-merge"]}
---
`;
    const repo = await named('configured', { ...CONVENTIONAL, 'WORKFLOW.md': workflow });
    const scenario = await environment.scenario({ repo, agent: { implement: edits({ title: 'Add @types/node' }) } });
    const id = await scenario.start();
    await scenario.until({ phase: 'ready' });
    expect(await scenario.pull()).toMatchObject({
      state: 'open',
      title: 'SHOP-1: Write a note',
      head: { ref: `team/1-${id}` },
      requested_reviewers: [{ login: 'maintainer' }],
    });
    await eventually(async () => expect(await scenario.prLabels()).toEqual(['bot', 'gru:ready-to-merge', 'team']));
    const { subjects, commits } = await changeOf(scenario);
    expect(subjects).toEqual(['SHOP-1 Add @types/node']);
    expect(commits[0].commit.message).toMatch(SIGNED_OFF);
    expect(scenario.tasks()).toEqual(['implement']);
  });

  it('opens an early draft that conforms, and gives it the title that the agent proposes', async () => {
    const working = gate();
    const scenario = await environment.scenario({
      repo: await named('early', CONVENTIONAL),
      agent: { implement: () => working.opened.then(edits({ title: 'docs: write the note' })) },
    });
    await scenario.start();
    expect(await scenario.pull()).toMatchObject({ draft: true, title: 'fix: write a note' });
    working.open();
    await scenario.until({ phase: 'ready' });
    expect(await scenario.pull()).toMatchObject({ draft: false, title: 'docs: write the note' });
    expect((await changeOf(scenario)).subjects).toEqual([expect.stringMatching(/^chore: /), 'docs: write the note']);
  });

  it("holds a chore's commit, pull request and squash commit to them", async () => {
    const repo = await named('chores', { ...CONVENTIONAL, '.github/pull_request_template.md': '## Why\n\n## Risk\n' });
    environment.cast({
      owns: ({ cwd, task }) => cwd.includes(`/${repo}/`) && task === 'chore',
      direct: async () => edits({}, 'USAGE.md')(),
    });
    await environment.configure({ chores: { docs: { cron: '0 0 1 1 *', repos: [repo], auto_merge: true } } });
    expect((await environment.gru(['chores', 'run', 'docs'])).exitCode).toBe(0);
    const pull = await eventually(async () => {
      const found = await maintainer.get(`/repos/${repo}/pulls/1`);
      expect(found.merged).toBe(true);
      return found;
    });
    const conforming = expect.stringMatching(/^(chore|docs): [a-z]/);
    expect(pull).toMatchObject({
      title: conforming,
      body: expect.stringMatching(/## Why\s+Wrote the note.\s+## Risk/),
    });
    expect(await maintainer.list(`/repos/${repo}/pulls/1/commits`)).toMatchObject([
      { commit: { message: conforming } },
    ]);
    const { commit } = await maintainer.get(`/repos/${repo}/commits/main`);
    expect(commit.message.split('\n')[0]).toBe(`${pull.title} (#1)`);
  });

  it("holds the guard's revert to them", async () => {
    const repo = await named('guarded', {
      ...CONVENTIONAL,
      'ci.sh': '[ "$GITHUB_REF_NAME" != main ] || [ ! -e bad ]\n',
    });
    const scenario = await environment.scenario({
      repo,
      agent: { implement: edits({ title: 'feat: be bad' }, 'bad') },
    });
    await scenario.start('--auto-merge');
    await scenario.until({ state: 'done' });
    expect(await tipOf(scenario)).toMatch(/^feat: be bad \(#2\)\n.*Signed-off-by/s);

    const { title } = await eventually(() => maintainer.get(`${scenario.root}/pulls/3`));
    expect(title).toMatch(/^revert: .*be bad/);
    const commits = await maintainer.list(`${scenario.root}/pulls/3/commits`);
    expect(commits.map(({ commit }) => commit.message.split('\n')[0])).toEqual([title]);
    expect(commits[0].commit.message).toMatch(SIGNED_OFF);
    expect(await maintainer.list(`${scenario.root}/pulls/3/files`)).toMatchObject([
      { filename: 'bad', status: 'removed' },
    ]);
  });

  it('blocks before any agent runs where the base requires signatures and there is no key', async () => {
    const scenario = await environment.scenario();
    await addRules(scenario, [{ type: 'required_signatures' }]);
    await scenario.start();
    expect((await scenario.until({ state: 'blocked' })).reason).toMatch(/sign/);
    expect(scenario.runs).toEqual([]);
  });
});

// In turn, since pickup is the whole Lab's.
describe('the name of the branch', () => {
  it('is no obstacle to `path`, `logs`, `rebase` and `clean`, and pickup does not adopt its pull request', async () => {
    const repo = await named('named');
    const scenario = await environment.scenario({
      repo,
      agent: { implement: () => ({ ...edits()(), say: 'Writing it down.' }) },
    });
    const id = await scenario.start('--no-watch');
    await scenario.until({ phase: 'unwatched' });
    const { head, number } = await scenario.pull();
    expect(head.ref).toBe('work/1-write-a-note');

    const checkout = String(scenario.runs[0]?.cwd);
    for (const target of [id, scenario.ref, `${repo}#${number}`])
      expect((await environment.gru(['path', target])).stdout).toBe(checkout);
    expect((await environment.gru(['logs', id])).stdout).toContain('Writing it down.');

    await github.commit(repo, 'main', { 'news.txt': 'news\n' });
    const rebased = await environment.gru(['rebase', id, '--push', '-y']);
    expect(rebased.exitCode, rebased.stderr).toBe(0);
    expect(await scenario.file('news.txt', head.ref)).toBe('news\n');

    // A later pull request of the same author shows that pickup has been past this one.
    const later = await environment.scenario({ repo, author: 'gru', pull: { files: { 'later.txt': 'later\n' } } });
    await environment.pickingUp([repo], async () => void (await later.until({ phase: 'ready' })));
    const { workflow } = await environment.temporal();
    await expect(workflow.getHandle(`gru/minion/${github.host}/${repo}#${number}`).describe()).rejects.toThrow(
      /not found/,
    );

    await environment.gru(['clean', '--force']);
    expect(existsSync(checkout)).toBe(true);
    await environment.gru(['abandon', id]);
    await (await scenario.handle()).result();
    await maintainer.put(`${scenario.root}/pulls/${number}/merge`, {});
    expect((await environment.gru(['clean', '--yes'])).exitCode).toBe(0);
    expect(existsSync(checkout)).toBe(false);
  });

  it('blocks before any agent runs if a rule forbids it, and goes on under the mended name', async () => {
    const repo = await environment.addRepo();
    const started = await environment.scenario({ repo });
    const pickedUp = await environment.scenario({ repo, issue: { labels: ['gru:todo'] } });
    const parameters = { operator: 'starts_with', pattern: 'team/' };
    await addRules(started, [{ type: 'branch_name_pattern', parameters }], '~ALL');
    await started.start();
    await environment.pickingUp([repo], async () => void (await pickedUp.until({ state: 'blocked' })));
    expect((await started.until({ state: 'blocked' })).reason).toContain('team/');
    expect([started.runs, pickedUp.runs]).toEqual([[], []]);

    await environment.configure({ repos: { [repo]: { git: { branch: 'team/{{ issue }}' } } } });
    await Promise.all(
      [started, pickedUp].map(async (scenario) => {
        await environment.gru(['resume', scenario.ref]);
        await scenario.until({ phase: 'ready' });
        expect((await scenario.pull()).head.ref).toBe(`team/${scenario.number}`);
        expect([scenario.tasks(), await scenario.labels()]).toEqual([['implement'], ['gru:done']]);
      }),
    );
  });
});

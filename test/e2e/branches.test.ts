import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, READY, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const { github } = environment;
// The Lab's token lacks the `workflow` scope.
const narrow = github.addUser({ login: 'gru-bot', scopes: ['repo'], key: 'narrow' });
for (const [name, value] of Object.entries(environment.env))
  if (value === github.tokens.gru) environment.env[name] = narrow;

const NOTE = 'notes/issue-1.md';
// In pieces, so that no scanner takes this file for a leak.
const SECRET = ['ghp', 'wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx'].join('_');

const writes = (files: Record<string, string>) => ({ bash: commit(files), report: done('Changed.') });
const branches = async (scenario: Scenario) =>
  (await scenario.maintainer.list(`${scenario.root}/branches`)).map(({ name }) => name);
const commitsOf = async (scenario: Scenario) =>
  scenario.maintainer.list(`${scenario.root}/pulls/${await scenario.prNumber()}/commits`);
const subjects = async (scenario: Scenario) => (await commitsOf(scenario)).map(({ commit }) => commit.message.trim());

/** Comments, and waits for the reply, which follows the push. */
async function ask(scenario: Scenario, text: string) {
  const { id } = await scenario.commentOnPr(text);
  await eventually(async () =>
    expect(JSON.stringify(await scenario.prComments()), (await scenario.status()).reason).toContain(
      `conversation-${id} -->`,
    ),
  );
}

describe.concurrent('branches', () => {
  it("keeps a person's push and force-push made while the agent works, even from an agent that resets", async () => {
    const scenario = await environment.scenario({ repo: { defaultBranch: 'trunk' } });
    await scenario.start();
    const { branch } = await scenario.until(READY);
    expect((await scenario.pull()).base.ref).toBe('trunk');
    const has = (path: string) => scenario.file(path, branch).catch(() => undefined);

    scenario.agent['answer-feedback'] = async () => {
      await github.commit(
        scenario.repo,
        branch,
        { 'theirs.txt': 'theirs\n', [NOTE]: 'Theirs\n' },
        { message: 'Help out' },
      );
      return writes({ 'one.txt': '1\n', [NOTE]: 'Ours\n' });
    };
    await ask(scenario, 'First.');
    expect([await has('theirs.txt'), await has('one.txt')]).toEqual(['theirs\n', '1\n']);
    expect(scenario.tasks()).toEqual(['implement', 'answer-feedback', 'resolve-conflict']);

    await github.commit(scenario.repo, branch, { 'regret.txt': 'oops\n' }, { message: 'Regret this' });
    scenario.agent['answer-feedback'] = async () => {
      await github.commit(scenario.repo, branch, { 'better.txt': 'better\n' }, { message: 'Do better', force: true });
      return writes({ 'two.txt': '2\n' });
    };
    await ask(scenario, 'Second.');
    expect([await has('regret.txt'), await has('better.txt'), await has('two.txt')]).toEqual([
      undefined,
      'better\n',
      '2\n',
    ]);

    scenario.agent['answer-feedback'] = () => ({
      bash: `git reset -q --hard HEAD~2 && ${commit({ 'three.txt': '3\n' }, 'Start over')}`,
      report: done('Started over.'),
    });
    await ask(scenario, 'Third.');
    expect([await has('better.txt'), await has('three.txt')]).toEqual(['better\n', '3\n']);
    await eventually(async () =>
      expect(await subjects(scenario)).toEqual(expect.arrayContaining(['Help out', 'Do better'])),
    );
    expect(await subjects(scenario)).not.toContain('Regret this');
  });

  it('starts from --base, follows a retarget, and judges a conflict by git and not by what the agent says', async () => {
    const scenario = await environment.scenario();
    await github.commit(scenario.repo, 'release', { 'release.txt': '1\n' });
    await scenario.start('--base', 'release');
    const { branch } = await scenario.until(READY);
    expect((await scenario.pull()).base.ref).toBe('release');
    expect(await scenario.file('release.txt', branch)).toBe('1\n');

    // The first run stops in the middle of a rebase, on a detached HEAD, and claims success.
    scenario.agent['resolve-conflict'] = (_, nth) =>
      nth === 1 ? { bash: 'git rebase origin/next', report: done('Resolved.') } : undefined;
    const next = await github.commit(scenario.repo, 'next', { [NOTE]: 'Another note\n' }, { from: 'release' });
    await scenario.maintainer.patch(`${scenario.root}/pulls/${await scenario.prNumber()}`, { base: 'next' });
    const { prompt } = await scenario.untilRuns('resolve-conflict', 2);
    expect(prompt).toContain(`git merge ${next}`);
    expect(prompt).toContain('Its base is `origin/next`');
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement', 'resolve-conflict', 'resolve-conflict']);
    expect((await commitsOf(scenario)).map(({ parents }) => parents.length)).toEqual([1, 2]);
  });

  it("rebases through a conflict where merge commits are barred, and keeps a person's commit", async () => {
    const scenario = await environment.scenario({ repo: { mergeMethods: ['rebase'] } });
    await scenario.start();
    const { branch } = await scenario.until(READY);
    await github.commit(scenario.repo, branch, { 'theirs.txt': 'theirs\n' }, { message: 'Help out' });
    const base = await github.commit(scenario.repo, 'main', { [NOTE]: 'Another note\n' });
    expect((await scenario.untilRuns('resolve-conflict')).prompt).toContain(`git rebase ${base}`);
    await scenario.until(READY);
    expect((await commitsOf(scenario))[0].parents).toMatchObject([{ sha: base }]);
    expect(await subjects(scenario)).toEqual([expect.stringContaining('Resolve the issue'), 'Help out']);
    expect(scenario.tasks()).toEqual(['implement', 'resolve-conflict']);
  });

  it('brings a branch up to date with git alone where a rule asks, while its sibling shares the mirror', async () => {
    const first = await environment.scenario();
    const second = await environment.scenario({ repo: first.repo });
    await first.maintainer.put(`${first.root}/branches/main/protection`, {
      required_status_checks: { strict: true, contexts: ['ci'] },
      enforce_admins: false,
      required_pull_request_reviews: null,
      restrictions: null,
    });
    // The work is pushed under the Minion's name for it, whatever branch the agent leaves it on.
    second.agent.implement = () => ({
      bash: `git checkout -qb mine && ${commit({ 'b.txt': 'b\n' })}`,
      report: done('B.'),
    });
    await Promise.all([first.start('--auto-merge'), second.start('--auto-merge')]);
    await Promise.all([first.until({ state: 'done' }), second.until({ state: 'done' })]);
    expect([await first.file(NOTE), await first.file('b.txt')]).toEqual(['Resolve the issue\n', 'b\n']);
    expect([...first.tasks(), ...second.tasks()]).not.toContain('resolve-conflict');
    expect([...(await subjects(first)), ...(await subjects(second))].filter((s) => /Merge main/.test(s))).toHaveLength(
      1,
    );
    expect(await branches(first)).toEqual(['main']);
  });

  it('rebuilds a deleted worktree and mirror from the remote branch, and stays the one owner after a rename', async () => {
    const scenario = await environment.scenario();
    const id = await scenario.start();
    const { branch } = await scenario.until(READY);
    const { head } = await scenario.pull();
    await rm(await scenario.checkout(), { recursive: true });
    await rm(environment.path('repos', `@${github.host}`, `${scenario.repo}.git`), { recursive: true });

    const renamed = `${scenario.repo}-renamed`;
    await scenario.maintainer.patch(scenario.root, { name: renamed.split('/')[1] });
    const again = await environment.gru(['do', `${renamed}#${scenario.number}`]);
    expect(again).toMatchObject({ exitCode: 3, stderr: expect.stringContaining(`already has Minion ${id}`) });

    const root = `/repos/${renamed}`;
    const pr = await scenario.prNumber();
    await scenario.maintainer.post(`${root}/issues/${pr}/comments`, { body: 'Add a line.' });
    await eventually(async () =>
      expect(await scenario.maintainer.list(`${root}/issues/${pr}/comments`)).toHaveLength(2),
    );
    const tip = (await scenario.maintainer.get(`${root}/branches/${branch}`)).commit;
    expect(tip.parents).toMatchObject([{ sha: head.sha }]);
  });

  it('does not bring back the branch of a pull request that was merged while the agent worked', async () => {
    const scenario = await environment.scenario();
    await scenario.start();
    const { branch } = await scenario.until(READY);
    scenario.agent['answer-feedback'] = async () => {
      await scenario.maintainer.put(`${scenario.root}/pulls/${await scenario.prNumber()}/merge`, {});
      await scenario.maintainer.delete(`${scenario.root}/git/refs/heads/${branch}`);
      return writes({ 'late.txt': 'late\n' });
    };
    await scenario.commentOnPr('One more thing.');
    await scenario.until({ state: 'done' });
    expect(await branches(scenario)).toEqual(['main']);
    expect(await scenario.pulls()).toHaveLength(1);
  });

  it('pushes no secret: names the commit for the agent to rewrite, and asks a person if it does not', async () => {
    const scenario = await environment.scenario();
    scenario.agent.implement = (_, nth) =>
      nth === 1 ? writes({ '.env': `TOKEN=${SECRET}\n`, 'work.txt': 'work\n' }) : { report: done('Nothing more.') };
    scenario.agent['fix-review'] = (_, nth) => ({
      bash: nth === 1 ? `rm .env && ${commit({}, 'Remove it')}` : `git reset -q --soft origin/main && ${commit({})}`,
      report: done('Took it out.'),
    });
    await scenario.start();
    expect((await scenario.until({ state: 'blocked' })).reason).toMatch(/secret/);
    expect(scenario.runs[1]?.prompt).toMatch(/- [0-9a-f]{12} \.env: github.*Rewrite these commits/s);
    expect(await branches(scenario)).toEqual(['main']);

    await scenario.comment('Take it out of the history too.');
    const { branch } = await scenario.until(READY);
    expect(await commitsOf(scenario)).toHaveLength(1);
    expect(await scenario.file('work.txt', branch)).toBe('work\n');
    expect(JSON.stringify([await scenario.comments(), scenario.runs])).not.toContain(SECRET);
  });

  it('keeps the commits and names the scope when a workflow file is refused, and lets the agent hear the answer', async () => {
    const scenario = await environment.scenario();
    const workflow = '.github/workflows/extra.yml';
    scenario.agent.implement = (_, nth) =>
      nth === 1
        ? writes({ [workflow]: 'name: Extra\n', 'work.txt': 'work\n' })
        : { bash: `git rm -q ${workflow} && git commit -q --amend --no-edit`, report: done('Left it out.') };
    await scenario.start();
    expect((await scenario.until({ state: 'blocked' })).reason).toContain('Give the token the `workflow` scope');
    expect(existsSync(`${await scenario.checkout()}/${workflow}`)).toBe(true);
    expect(await scenario.labels()).toContain('gru:blocked');

    await scenario.comment('Leave the workflow out.');
    const { branch } = await scenario.until(READY);
    expect(scenario.runs[1]?.feedback).toMatchObject([{ body: 'Leave the workflow out.' }]);
    expect(await scenario.file('work.txt', branch)).toBe('work\n');
  });
});

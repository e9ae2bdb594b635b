import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, READY, type Scenario } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 } });
const { github } = stage;
// The Lab's token lacks the `workflow` scope.
const narrow = github.addUser({ login: 'gru-bot', scopes: ['repo'], key: 'narrow' });
for (const [name, value] of Object.entries(stage.env)) if (value === github.tokens.gru) stage.env[name] = narrow;

const NOTE = 'notes/issue-1.md';
// In pieces, so that no scanner takes this file for a leak.
const SECRET = ['ghp', 'wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx'].join('_');

const writes = (files: Record<string, string>) => ({ bash: commit(files), report: done('Changed.') });
const branches = async (story: Scenario) =>
  (await story.maintainer.list(`${story.root}/branches`)).map(({ name }) => name);
const commitsOf = async (story: Scenario) =>
  story.maintainer.list(`${story.root}/pulls/${await story.prNumber()}/commits`);
const subjects = async (story: Scenario) => (await commitsOf(story)).map(({ commit }) => commit.message.trim());

/** Comments, and waits for the reply, which follows the push. */
async function ask(story: Scenario, text: string) {
  const { id } = await story.commentOnPr(text);
  await eventually(async () =>
    expect(JSON.stringify(await story.prComments()), (await story.status()).reason).toContain(`conversation-${id} -->`),
  );
}

describe.concurrent('branches', () => {
  it("keeps a person's push and force-push made while the agent works, even from an agent that resets", async () => {
    const story = await stage.story({ repo: { defaultBranch: 'trunk' } });
    await story.start();
    const { branch } = await story.until(READY);
    expect((await story.pull()).base.ref).toBe('trunk');
    const has = (path: string) => story.file(path, branch).catch(() => undefined);

    story.agent['answer-feedback'] = async () => {
      await github.commit(
        story.repo,
        branch,
        { 'theirs.txt': 'theirs\n', [NOTE]: 'Theirs\n' },
        { message: 'Help out' },
      );
      return writes({ 'one.txt': '1\n', [NOTE]: 'Ours\n' });
    };
    await ask(story, 'First.');
    expect([await has('theirs.txt'), await has('one.txt')]).toEqual(['theirs\n', '1\n']);
    expect(story.tasks()).toEqual(['implement', 'answer-feedback', 'resolve-conflict']);

    await github.commit(story.repo, branch, { 'regret.txt': 'oops\n' }, { message: 'Regret this' });
    story.agent['answer-feedback'] = async () => {
      await github.commit(story.repo, branch, { 'better.txt': 'better\n' }, { message: 'Do better', force: true });
      return writes({ 'two.txt': '2\n' });
    };
    await ask(story, 'Second.');
    expect([await has('regret.txt'), await has('better.txt'), await has('two.txt')]).toEqual([
      undefined,
      'better\n',
      '2\n',
    ]);

    story.agent['answer-feedback'] = () => ({
      bash: `git reset -q --hard HEAD~2 && ${commit({ 'three.txt': '3\n' }, 'Start over')}`,
      report: done('Started over.'),
    });
    await ask(story, 'Third.');
    expect([await has('better.txt'), await has('three.txt')]).toEqual(['better\n', '3\n']);
    await eventually(async () =>
      expect(await subjects(story)).toEqual(expect.arrayContaining(['Help out', 'Do better'])),
    );
    expect(await subjects(story)).not.toContain('Regret this');
  });

  it('starts from --base, follows a retarget, and judges a conflict by git and not by what the agent says', async () => {
    const story = await stage.story();
    await github.commit(story.repo, 'release', { 'release.txt': '1\n' });
    await story.start('--base', 'release');
    const { branch } = await story.until(READY);
    expect((await story.pull()).base.ref).toBe('release');
    expect(await story.file('release.txt', branch)).toBe('1\n');

    // The first run stops in the middle of a rebase, on a detached HEAD, and claims success.
    story.agent['resolve-conflict'] = (_, nth) =>
      nth === 1 ? { bash: 'git rebase origin/next', report: done('Resolved.') } : undefined;
    const next = await github.commit(story.repo, 'next', { [NOTE]: 'Another note\n' }, { from: 'release' });
    await story.maintainer.patch(`${story.root}/pulls/${await story.prNumber()}`, { base: 'next' });
    const { prompt } = await story.untilRuns('resolve-conflict', 2);
    expect(prompt).toContain(`git merge ${next}`);
    expect(prompt).toContain('Its base is `origin/next`');
    await story.until(READY);
    expect(story.tasks()).toEqual(['implement', 'resolve-conflict', 'resolve-conflict']);
    expect((await commitsOf(story)).map(({ parents }) => parents.length)).toEqual([1, 2]);
  });

  it("rebases through a conflict where merge commits are barred, and keeps a person's commit", async () => {
    const story = await stage.story({ repo: { mergeMethods: ['rebase'] } });
    await story.start();
    const { branch } = await story.until(READY);
    await github.commit(story.repo, branch, { 'theirs.txt': 'theirs\n' }, { message: 'Help out' });
    const base = await github.commit(story.repo, 'main', { [NOTE]: 'Another note\n' });
    expect((await story.untilRuns('resolve-conflict')).prompt).toContain(`git rebase ${base}`);
    await story.until(READY);
    expect((await commitsOf(story))[0].parents).toMatchObject([{ sha: base }]);
    expect(await subjects(story)).toEqual([expect.stringContaining('Resolve the issue'), 'Help out']);
    expect(story.tasks()).toEqual(['implement', 'resolve-conflict']);
  });

  it('brings a branch up to date with git alone where a rule asks, while its sibling shares the mirror', async () => {
    const first = await stage.story();
    const second = await stage.story({ repo: first.repo });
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
    const story = await stage.story();
    const id = await story.start();
    const { branch } = await story.until(READY);
    const { head } = await story.pull();
    await rm(await story.checkout(), { recursive: true });
    await rm(stage.path('repos', `@${github.host}`, `${story.repo}.git`), { recursive: true });

    const renamed = `${story.repo}-renamed`;
    await story.maintainer.patch(story.root, { name: renamed.split('/')[1] });
    const again = await stage.gru(['do', `${renamed}#${story.number}`]);
    expect(again).toMatchObject({ exitCode: 3, stderr: expect.stringContaining(`already has Minion ${id}`) });

    const root = `/repos/${renamed}`;
    const pr = await story.prNumber();
    await story.maintainer.post(`${root}/issues/${pr}/comments`, { body: 'Add a line.' });
    await eventually(async () => expect(await story.maintainer.list(`${root}/issues/${pr}/comments`)).toHaveLength(2));
    const tip = (await story.maintainer.get(`${root}/branches/${branch}`)).commit;
    expect(tip.parents).toMatchObject([{ sha: head.sha }]);
  });

  it('does not bring back the branch of a pull request that was merged while the agent worked', async () => {
    const story = await stage.story();
    await story.start();
    const { branch } = await story.until(READY);
    story.agent['answer-feedback'] = async () => {
      await story.maintainer.put(`${story.root}/pulls/${await story.prNumber()}/merge`, {});
      await story.maintainer.delete(`${story.root}/git/refs/heads/${branch}`);
      return writes({ 'late.txt': 'late\n' });
    };
    await story.commentOnPr('One more thing.');
    await story.until({ state: 'done' });
    expect(await branches(story)).toEqual(['main']);
    expect(await story.pulls()).toHaveLength(1);
  });

  it('pushes no secret: names the commit for the agent to rewrite, and asks a person if it does not', async () => {
    const story = await stage.story();
    story.agent.implement = (_, nth) =>
      nth === 1 ? writes({ '.env': `TOKEN=${SECRET}\n`, 'work.txt': 'work\n' }) : { report: done('Nothing more.') };
    story.agent['fix-review'] = (_, nth) => ({
      bash: nth === 1 ? `rm .env && ${commit({}, 'Remove it')}` : `git reset -q --soft origin/main && ${commit({})}`,
      report: done('Took it out.'),
    });
    await story.start();
    expect((await story.until({ state: 'blocked' })).reason).toMatch(/secret/);
    expect(story.runs[1]?.prompt).toMatch(/- [0-9a-f]{12} \.env: github.*Rewrite these commits/s);
    expect(await branches(story)).toEqual(['main']);

    await story.comment('Take it out of the history too.');
    const { branch } = await story.until(READY);
    expect(await commitsOf(story)).toHaveLength(1);
    expect(await story.file('work.txt', branch)).toBe('work\n');
    expect(JSON.stringify([await story.comments(), story.runs])).not.toContain(SECRET);
  });

  it('keeps the commits and names the scope when a workflow file is refused, and lets the agent hear the answer', async () => {
    const story = await stage.story();
    const workflow = '.github/workflows/extra.yml';
    story.agent.implement = (_, nth) =>
      nth === 1
        ? writes({ [workflow]: 'name: Extra\n', 'work.txt': 'work\n' })
        : { bash: `git rm -q ${workflow} && git commit -q --amend --no-edit`, report: done('Left it out.') };
    await story.start();
    expect((await story.until({ state: 'blocked' })).reason).toContain('Give the token the `workflow` scope');
    expect(existsSync(`${await story.checkout()}/${workflow}`)).toBe(true);
    expect(await story.labels()).toContain('gru:blocked');

    await story.comment('Leave the workflow out.');
    const { branch } = await story.until(READY);
    expect(story.runs[1]?.feedback).toMatchObject([{ body: 'Leave the workflow out.' }]);
    expect(await story.file('work.txt', branch)).toBe('work\n');
  });
});

import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { STORY_ISSUE, STORY_REVIEW, shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, type Scenario } from './scenario.ts';

const stage = await useEnvironment();

async function expectTheWholeStory(story: Scenario, agent: string) {
  const run = await stage.gru(['do', story.ref, '--auto-merge', '--agent', agent]);
  expect(run.exitCode, run.stderr).toBe(0);
  const { id, branch, tokens } = await story.status();
  const phases = [...run.stderr.matchAll(/^ +\d+:\d\d ([a-z-]+):/gm)].map(([, phase]) => phase);
  const milestones = ['claim', 'implement', 'self-review', 'open-pr', 'fix-ci', 'feedback', 'judge', 'merge', 'merged'];
  expect([...new Set(phases)].filter((phase) => milestones.includes(phase as string))).toEqual(milestones);
  expect(run.stdout).toMatch(new RegExp(`^${id} done: Merged #2 .*\nhttps://github.test/${story.repo}/pull/2$`));

  const [pull, ...others] = await story.pulls();
  expect(others).toEqual([]);
  expect(pull).toMatchObject({ title: `Fixes #1: ${STORY_ISSUE.title}`, draft: false, merged_at: expect.any(String) });
  expect(pull.body).toMatch(/Fixes #1\n\n## Summary\n\nLarge orders.*## Test plan.*## Cost.*<sub>🤖 M\w{3}<\/sub>$/s);
  expect(await story.file('total.sh')).toMatch(/>= 10.*\n# Ten or more/);
  const ci = stage.github.ci.runs(story.repo).filter((each) => each.branch === branch);
  expect(ci[0]?.conclusion).toBe('failure');
  expect(ci.at(-1)).toMatchObject({ conclusion: 'success', sha: pull.head.sha });
  expect((await story.threadComments()).map(({ user }) => user.login)).toEqual(['maintainer', 'gru-bot']);

  expect(await story.issue()).toMatchObject({ state: 'closed' });
  expect(await story.labels()).toEqual(['gru:done']);
  const blocks = (await story.comments()).map(({ body }) => parse(/```yaml\n(.*?)```/s.exec(body)?.[1] ?? ''));
  expect(blocks.map(({ event }) => event)).toEqual(['minion:claim', 'minion:progress', 'minion:done']);
  expect(blocks[2]).toMatchObject({ minion_id: id, pr: 2, tokens, timestamp: expect.stringMatching(/^\d{4}-/) });
  expect(await story.maintainer.list(`${story.root}/labels`)).toEqual(
    expect.arrayContaining([expect.objectContaining({ name: 'gru:needs-human-review', color: 'd93f0b' })]),
  );

  expect((await story.maintainer.list(`${story.root}/branches`)).map(({ name }) => name)).toEqual(['main']);
  expect(existsSync(join(await story.checkout(), '..'))).toBe(false);
  expect((await readdir(stage.path('archive', id))).sort()).toEqual([
    'change.diff',
    'checks.json',
    'commits.txt',
    'events.jsonl',
    'issue.json',
    'minion.json',
  ]);
  expect(await readFile(stage.path('archive', id, 'commits.txt'), 'utf8')).toContain(
    `[minion:${id}] Include the tenth item`,
  );
  return run;
}

describe.concurrent('gru do', () => {
  it('takes an issue through red CI and a review to a merge, with Claude Code', async () => {
    const story = await stage.story({ issue: STORY_ISSUE });
    stage.model.setScript(async (turn) => {
      if (turn.task === 'fix-ci' && turn.step === 0) await story.review('COMMENT', '', [STORY_REVIEW]);
      return shopScript(turn);
    });
    const { stderr } = await expectTheWholeStory(story, 'claude');
    expect(stderr).toMatch(/Bash: .*Discount large orders/);
    expect(stderr).toMatch(/2\.0k in \/ 100 out, \$0\.01/);
    expect(stderr).toMatch(/Using Gru's embedded Temporal at .*\n.*\nhttp:.*\/workflows\/gru%2Fminion/);
    expect(stderr).not.toContain('\u001b');
    const fixer = stage.model.requests.find(({ task }) => task === 'fix-ci');
    expect(fixer).toMatchObject({
      resumed: true,
      prompt: expect.stringContaining('10 at 100 should total 900, not 1000'),
    });
    expect(stage.model.requests.find(({ task }) => task === 'review')?.resumed).toBe(false);

    const { id } = await story.status();
    const [record] = JSON.parse((await stage.gru(['status', id, '--json'])).stdout);
    expect(record).toEqual({
      id,
      repo: story.repo,
      issue: 1,
      pr: 2,
      branch: `minion/issue-1-${id}`,
      agent: 'claude',
      lab: expect.any(String),
      task: 'do',
      state: 'done',
      phase: 'merged',
      reason: 'Merged #2',
      startedAt: expect.stringMatching(/^\d{4}-.*Z$/),
      tokens: 8400,
      costUsd: expect.closeTo(0.04),
      workflowId: story.workflowId,
    });
    expect(JSON.parse((await stage.gru(['status', '--json', '--all'])).stdout)).toContainEqual(record);
    expect((await stage.gru(['status'])).stdout).not.toContain(id);
    expect((await stage.gru(['logs', id])).stdout).toMatch(/claim: .*Bash: .*ok: 10 at 100.*merged: Merged #2/s);
  });

  it('does the same with a command agent, and lets no GitHub token near it, its logs or the history', async () => {
    const story = await stage.story({ issue: STORY_ISSUE });
    story.agent['fix-ci'] = async () => void (await story.review('COMMENT', '', [STORY_REVIEW]));
    story.agent.review = () => ({ bash: 'env; git config --list', report: { summary: 'Fine.', findings: [] } });
    await expectTheWholeStory(story, 'puppet');
    expect(story.tasks()).toEqual(['implement', 'review', 'fix-ci', 'answer-feedback', 'judge']);
    expect(story.runs[3]?.feedback).toEqual([{ ...STORY_REVIEW, id: expect.any(String), author: 'maintainer' }]);

    const { id } = await story.status();
    const history = await (await story.handle()).fetchHistory();
    const decoded = [...JSON.stringify(history).matchAll(/"data":"([^"]*)"/g)].map(([, data]) => atob(data as string));
    const payloads = [JSON.stringify(history), ...decoded].join('\n');
    const lines = await Promise.all(
      [`archive/${id}/events.jsonl`, 'state/logs/lab.log'].map((file) => readFile(stage.path(file), 'utf8')),
    );
    const { gru: token } = stage.github.tokens;
    for (const text of [JSON.stringify(story.runs), payloads, ...lines]) {
      expect(text.includes(id)).toBe(true);
      expect(text.includes(token)).toBe(false);
      expect(text.includes(btoa(`x-access-token:${token}`))).toBe(false);
    }
    expect(lines[0]).toContain('GRU_TASK=review');
    expect(payloads).toContain('Agent: fix-ci');
    expect(payloads).not.toContain('should total 900');
  });

  it('gives CI that never goes green two fix runs, then the label and the failing log', async () => {
    const story = await stage.story({
      agent: { implement: () => ({ bash: commit({ 'cases.txt': '3 3 10\n' }), report: done('Added a case.') }) },
    });
    const run = await stage.gru(['do', story.ref]);
    expect(run).toMatchObject({
      exitCode: 1,
      stdout: expect.stringContaining('blocked: ci still fails after 2 fix attempts'),
    });
    expect(story.tasks()).toEqual(['implement', 'review', 'fix-ci', 'fix-ci']);
    expect([await story.labels(), await story.prLabels()]).toEqual([['gru:blocked'], ['gru:blocked']]);
    const [comment, ...others] = await story.prComments();
    expect(others).toEqual([]);
    expect(comment.body).toMatch(/3 at 3 should total 10, not 9.*@maintainer: Push a fix.*event: minion:blocked/s);
  });

  it('has the implementer address what the self-review finds, and undoes what the reviewer writes', async () => {
    const story = await stage.story({
      agent: {
        review: () => ({
          bash: 'echo meddled > README.md',
          report: { summary: 'One thing.', findings: [{ severity: 'high', body: 'No test.', path: 'cases.txt' }] },
        }),
        'fix-review': () => ({ bash: "echo '1 1 1' >> cases.txt", report: done('Added the test.') }),
      },
    });
    expect(await stage.gru(['do', story.ref])).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining('Ready to merge'),
    });
    const { head, body } = await story.pull();
    expect(story.runs[1]?.prompt).toContain('+Resolve the issue');
    expect(story.runs[2]?.feedback).toMatchObject([{ body: '(high) No test.', path: 'cases.txt' }]);
    expect(await story.file('cases.txt', head.sha)).toContain('1 1 1');
    expect(await story.file('README.md', head.sha)).not.toContain('meddled');
    expect(body).toContain('1 finding. Added the test.');
    expect(await story.prLabels()).toEqual(['gru:ready-to-merge']);
  });

  const awkward = '"q" \'q\' `touch pwned` $(touch pwned) {{ repo_name }} {% if %} 🎉👩‍👩‍👧 漢字';
  it.for([
    ['quotes, substitutions, templates, emoji and CJK', awkward, awkward],
    ['an empty body', '--upload-pack=x', ''],
    ['65,000 characters', '長'.repeat(256), '字'.repeat(65_000)],
  ] as const)('keeps issue text as text: %s', async ([, title, body]) => {
    const story = await stage.story({
      issue: { title, body },
      agent: { implement: () => ({ bash: 'echo x > x', report: done(body || 'Done.') }) },
    });
    const run = await stage.gru(['do', story.ref]);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(run.stderr).toContain(title);
    expect(story.runs[0]?.issue).toEqual({ number: 1, title, body: body });
    expect(story.runs[0]?.prompt).toContain(`<title>${title}</title>\n<body>\n${body}\n</body>`);
    const pull = await story.pull();
    expect(pull.title).toContain(title.slice(0, 200));
    const [{ commit: made }] = await story.maintainer.list(`${story.root}/pulls/${pull.number}/commits`);
    expect(made.message.trim()).toBe(`[minion:${(await story.status()).id}] ${title}`);
    expect((await readdir(await story.checkout())).sort()).toEqual([
      '.git',
      'README.md',
      'cases.txt',
      'ci.sh',
      'total.sh',
      'x',
    ]);
  });
});

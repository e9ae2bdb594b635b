import { readdir } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { STORY_ISSUE, STORY_REVIEW, shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { expectIssueToMerge } from './issue-to-merge.ts';
import { commit, done } from './scenario.ts';

const environment = await useEnvironment();

describe.concurrent('gru do', () => {
  it('takes an issue through red CI and a review to a merge, with Claude Code', async () => {
    const scenario = await environment.scenario({ issue: STORY_ISSUE });
    environment.model.setScript(async (turn) => {
      if (turn.task === 'fix-ci' && turn.step === 0) await scenario.review('COMMENT', '', [STORY_REVIEW]);
      return shopScript(turn);
    });
    const { stderr } = await expectIssueToMerge(environment, scenario, 'claude');
    expect(stderr).toMatch(/Bash: .*Discount large orders/);
    expect(stderr).toMatch(/2\.0k in \/ 100 out, \$0\.01/);
    expect(stderr).toMatch(/Using Gru's embedded Temporal at .*\n.*\nhttp:.*\/workflows\/gru%2Fminion/);
    expect(stderr).not.toContain('\u001b');
    const fixer = environment.model.requests.find(({ task }) => task === 'fix-ci');
    expect(fixer).toMatchObject({
      resumed: true,
      prompt: expect.stringContaining('10 at 100 should total 900, not 1000'),
    });
    expect(environment.model.requests.find(({ task }) => task === 'review')?.resumed).toBe(false);

    const { id } = await scenario.status();
    const [record] = JSON.parse((await environment.gru(['status', id, '--json'])).stdout);
    expect(record).toEqual({
      id,
      repo: scenario.repo,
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
      workflowId: scenario.workflowId,
    });
    expect(JSON.parse((await environment.gru(['status', '--json', '--all'])).stdout)).toContainEqual(record);
    expect((await environment.gru(['status'])).stdout).not.toContain(id);
    expect((await environment.gru(['logs', id])).stdout).toMatch(/claim: .*Bash: .*ok: 10 at 100.*merged: Merged #2/s);
  });

  it('gives CI that never goes green two fix runs, then the label and the failing log', async () => {
    const scenario = await environment.scenario({
      agent: { implement: () => ({ bash: commit({ 'cases.txt': '3 3 10\n' }), report: done('Added a case.') }) },
    });
    const run = await environment.gru(['do', scenario.ref]);
    expect(run).toMatchObject({
      exitCode: 1,
      stdout: expect.stringContaining('blocked: ci still fails after 2 fix attempts'),
    });
    expect(scenario.tasks()).toEqual(['implement', 'review', 'fix-ci', 'fix-ci']);
    expect([await scenario.labels(), await scenario.prLabels()]).toEqual([['gru:blocked'], ['gru:blocked']]);
    const [comment, ...others] = await scenario.prComments();
    expect(others).toEqual([]);
    expect(comment.body).toMatch(/3 at 3 should total 10, not 9.*@maintainer: Push a fix.*event: minion:blocked/s);
  });

  it('has the implementer address what the self-review finds, and undoes what the reviewer writes', async () => {
    const scenario = await environment.scenario({
      agent: {
        review: () => ({
          bash: 'echo meddled > README.md',
          report: { summary: 'One thing.', findings: [{ severity: 'high', body: 'No test.', path: 'cases.txt' }] },
        }),
        'fix-review': () => ({ bash: "echo '1 1 1' >> cases.txt", report: done('Added the test.') }),
      },
    });
    expect(await environment.gru(['do', scenario.ref])).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining('Ready to merge'),
    });
    const { head, body } = await scenario.pull();
    expect(scenario.runs[1]?.prompt).toContain('+Resolve the issue');
    expect(scenario.runs[2]?.feedback).toMatchObject([{ body: '(high) No test.', path: 'cases.txt' }]);
    expect(await scenario.file('cases.txt', head.sha)).toContain('1 1 1');
    expect(await scenario.file('README.md', head.sha)).not.toContain('meddled');
    expect(body).toMatch(/`cases\.txt`: No test\..*Added the test\./s);
    expect(await scenario.prLabels()).toEqual(['gru:ready-to-merge']);
  });

  const awkward = '"q" \'q\' `touch pwned` $(touch pwned) {{ repo_name }} {% if %} 🎉👩‍👩‍👧 漢字';
  it.for([
    ['quotes, substitutions, templates, emoji and CJK', awkward, awkward],
    ['an empty body', '--upload-pack=x', ''],
    ['65,000 characters', '長'.repeat(256), '字'.repeat(65_000)],
  ] as const)('keeps issue text as text: %s', async ([, title, body]) => {
    const scenario = await environment.scenario({
      issue: { title, body },
      agent: { implement: () => ({ bash: 'echo x > x', report: done(body || 'Done.') }) },
    });
    const run = await environment.gru(['do', scenario.ref]);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(run.stderr).toContain(title);
    expect(scenario.runs[0]?.issue).toEqual({ number: 1, title, body: body });
    expect(scenario.runs[0]?.prompt).toContain(`<title>${title}</title>\n<body>\n${body}\n</body>`);
    const pull = await scenario.pull();
    expect(pull.title).toContain(title.slice(0, 200));
    const [{ commit: made }] = await scenario.maintainer.list(`${scenario.root}/pulls/${pull.number}/commits`);
    expect(made.message.trim()).toBe(`[minion:${(await scenario.status()).id}] ${title}`);
    expect((await readdir(await scenario.checkout())).sort()).toEqual([
      '.git',
      'README.md',
      'cases.txt',
      'ci.sh',
      'total.sh',
      'x',
    ]);
  });
});

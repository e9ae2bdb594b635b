import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { SHOP } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { blocked, eventually, READY, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const withFiles = (files: Record<string, string>) => environment.scenario({ repo: { files: { ...SHOP, ...files } } });

async function edit({ maintainer, root }: Scenario, path: string, text: string) {
  const url = `${root}/contents/${path}`;
  const { sha } = await maintainer.get(url);
  await maintainer.put(url, { sha, message: 'Edit', content: Buffer.from(text).toString('base64') });
}

const WORKFLOW = `---
tracker: {kind: github}
hooks:
  after_create: echo "created with [$GRU_GITHUB_TOKEN$GH_TOKEN$GH_ENTERPRISE_TOKEN]"
  before_run: |
    seen="$(git rev-parse --git-dir)/seen"
    test -e "$seen" || { touch "$seen"; sleep 600 & sleep 600; }
  after_run: exit 3
  before_remove: echo "leaving $(basename "$PWD")"
  timeout_ms: 5000
gru:
  review: {rounds: 1}
  merge: {enabled: false}
---
Work on {{ issue.identifier }}, {{ issue.title }}{% if attempt %}, retry {{ attempt }}{% endif %}.
`;

describe.concurrent('a repository', () => {
  it('has its WORKFLOW.md followed, and the last good one after a bad edit', async ({ expect }) => {
    const scenario = await withFiles({
      'WORKFLOW.md': `\uFEFF${WORKFLOW.replaceAll('\n', '\r\n')}`,
      '.gru/prompts/answer-feedback.md': 'Answer on {{ pr_title }}.',
    });
    const id = await scenario.start('--auto-merge');
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement', 'review']);
    expect(scenario.runs[0]?.prompt).toContain('Work on #1, Write a note, retry 1.');

    await edit(scenario, 'WORKFLOW.md', '---\ngru: [\n---\n');
    await scenario.commentOnPr('Why this way?');
    expect((await scenario.untilRuns('answer-feedback')).prompt).toContain('Answer on Fixes #1: Write a note.');
    const warnings = (await scenario.comments()).filter(({ body }) => body.includes('WORKFLOW.md, line'));
    expect(warnings.map(({ body }) => body)).toEqual([expect.stringContaining('last good version applies')]);

    await scenario.until(READY);
    await scenario.maintainer.put(`${scenario.root}/pulls/${await scenario.prNumber()}/merge`, {});
    await scenario.until({ state: 'done' });
    const log = await eventually(() => readFile(join(environment.paths.archive(id), 'events.jsonl'), 'utf8'));
    expect(log.match(/"content":"created with [^"]*/g)).toEqual(['"content":"created with []']);
    expect(log).toContain('The before_run hook of WORKFLOW.md ran for longer than hooks.timeout_ms');
    expect(log).toContain('The after_run hook of WORKFLOW.md exited with code 3');
    expect(log).toContain('leaving checkout');
  });

  it('blocks its Minion with each broken file until that is put right', async ({ expect }) => {
    const scenario = await withFiles({
      'WORKFLOW.md': '---\ngru: {review: {rounds: many}}\n---',
      '.gru/prompts/fix.md': 'Fix it.\n{{ base_brnach }}',
    });
    const id = await scenario.start();
    expect((await scenario.until(blocked(1))).reason).toMatch(/WORKFLOW.md, line 2: gru.review.rounds/);
    await edit(scenario, 'WORKFLOW.md', 'Not this one.');
    await environment.gru(['resume', id]);
    expect((await scenario.until(blocked(2))).reason).toMatch(/prompts\/fix.md, line 2: base_brnach .* base_branch/);

    await edit(scenario, '.gru/prompts/fix.md', 'In {{ worktree_path }}, push to {{ base_branch }}. {{ labels }}');
    await environment.gru(['resume', id, '--prompt', 'Mind the gap']);
    const { prompt, cwd } = await scenario.untilRuns('implement');
    expect(prompt).toContain(`In ${cwd}, push to main. Labels: gru:`);
    expect(prompt).toMatch(/^Task: implement\n.*Do not push.*Any will do.*Mind the gap/s);
    expect(prompt).not.toContain('Not this one');
    await scenario.until(READY);

    await writeFile(join(cwd, '.gru/prompts/fix.md'), '---\ndescription: Ours\n---\nFix it.');
    const { stdout, stderr, exitCode } = await environment.gru(['prompts'], { cwd });
    expect(stdout).toMatch(/^do +built-in +overridden by fix.md.*^fix +repo +overrides do +Ours/ms);
    // The branch began at the broken version.
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining('WORKFLOW.md, line 2')]);
  });
});

it('runs after_create again if a kill cut it short, and then no more', async ({ expect }) => {
  const script = 'echo try >> tries.txt; [ "$(wc -l < tries.txt)" -gt 1 ] || sleep 600';
  const scenario = await withFiles({
    'WORKFLOW.md': `---\nhooks:\n  timeout_ms: 600000\n  after_create: ${script}\ngru: {review: {rounds: 1}}\n---`,
  });
  await scenario.start();
  const tries = async () => readFile(join(await scenario.checkout(), 'tries.txt'), 'utf8');
  await eventually(async () => expect(await tries()).toBe('try\n'));
  process.kill(await environment.labPid(), 'SIGKILL');
  // Any command that starts work brings a Lab back.
  await (await environment.scenario()).start();
  await scenario.until(READY);
  expect([await tries(), scenario.tasks()]).toEqual(['try\ntry\n', ['implement', 'review']]);
});

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { SHOP } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { blocked, eventually, READY, type Scenario } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 } });
const withFiles = (files: Record<string, string>) => stage.story({ repo: { files: { ...SHOP, ...files } } });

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
    const story = await withFiles({
      'WORKFLOW.md': `\uFEFF${WORKFLOW.replaceAll('\n', '\r\n')}`,
      '.gru/prompts/answer-feedback.md': 'Answer on {{ pr_title }}.',
    });
    const id = await story.start('--auto-merge');
    await story.until(READY);
    expect(story.tasks()).toEqual(['implement', 'review']);
    expect(story.runs[0]?.prompt).toContain('Work on #1, Write a note, retry 1.');

    await edit(story, 'WORKFLOW.md', '---\ngru: [\n---\n');
    await story.commentOnPr('Why this way?');
    expect((await story.untilRuns('answer-feedback')).prompt).toContain('Answer on Fixes #1: Write a note.');
    const warnings = (await story.comments()).filter(({ body }) => body.includes('WORKFLOW.md, line'));
    expect(warnings.map(({ body }) => body)).toEqual([expect.stringContaining('last good version applies')]);

    await story.until(READY);
    await story.maintainer.put(`${story.root}/pulls/${await story.prNumber()}/merge`, {});
    await story.until({ state: 'done' });
    const log = await eventually(() => readFile(join(stage.paths.archive(id), 'events.jsonl'), 'utf8'));
    expect(log.match(/"content":"created with [^"]*/g)).toEqual(['"content":"created with []']);
    expect(log).toContain('The before_run hook of WORKFLOW.md ran for longer than hooks.timeout_ms');
    expect(log).toContain('The after_run hook of WORKFLOW.md exited with code 3');
    expect(log).toContain('leaving checkout');
  });

  it('blocks its Minion with each broken file until that is put right', async ({ expect }) => {
    const story = await withFiles({
      'WORKFLOW.md': '---\ngru: {review: {rounds: many}}\n---',
      '.gru/prompts/fix.md': 'Fix it.\n{{ base_brnach }}',
    });
    const id = await story.start();
    expect((await story.until(blocked(1))).reason).toMatch(/WORKFLOW.md, line 2: gru.review.rounds/);
    await edit(story, 'WORKFLOW.md', 'Not this one.');
    await stage.gru(['resume', id]);
    expect((await story.until(blocked(2))).reason).toMatch(/prompts\/fix.md, line 2: base_brnach .* base_branch/);

    await edit(story, '.gru/prompts/fix.md', 'In {{ worktree_path }}, push to {{ base_branch }}. {{ labels }}');
    await stage.gru(['resume', id, '--prompt', 'Mind the gap']);
    const { prompt, cwd } = await story.untilRuns('implement');
    expect(prompt).toContain(`In ${cwd}, push to main. Labels: gru:`);
    expect(prompt).toMatch(/^Task: implement\n.*Do not push.*Any will do.*Mind the gap/s);
    expect(prompt).not.toContain('Not this one');
    await story.until(READY);

    await writeFile(join(cwd, '.gru/prompts/fix.md'), '---\ndescription: Ours\n---\nFix it.');
    const { stdout, stderr, exitCode } = await stage.gru(['prompts'], { cwd });
    expect(stdout).toMatch(/^do +built-in +overridden by fix.md.*^fix +repo +overrides do +Ours/ms);
    // The branch began at the broken version.
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining('WORKFLOW.md, line 2')]);
  });
});

it('runs after_create again if a kill cut it short, and then no more', async ({ expect }) => {
  const script = 'echo try >> tries.txt; [ "$(wc -l < tries.txt)" -gt 1 ] || sleep 600';
  const story = await withFiles({
    'WORKFLOW.md': `---\nhooks:\n  timeout_ms: 600000\n  after_create: ${script}\ngru: {review: {rounds: 1}}\n---`,
  });
  await story.start();
  const tries = async () => readFile(join(await story.checkout(), 'tries.txt'), 'utf8');
  await eventually(async () => expect(await tries()).toBe('try\n'));
  process.kill(await stage.labPid(), 'SIGKILL');
  // Any command that starts work brings a Lab back.
  await (await stage.story()).start();
  await story.until(READY);
  expect([await tries(), story.tasks()]).toEqual(['try\ntry\n', ['implement', 'review']]);
});

import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import type { Assignment } from '../../src/domain/minion/state.ts';
import { catalogue } from '../../src/prompts/catalogue.ts';
import { checkPrompt, describePrompt, findPrompt, renderPrompt } from '../../src/prompts/library.ts';
import { createPrompts } from '../../src/prompts/render.ts';
import { parsePrompt } from '../../src/prompts/source.ts';

const TEXT =
  '---\ndescription: Café\nrequires: [issue]\nparams:\n  - name: target\n    required: true\n  - name: tone\n---\n\nTidy {{ target }}{{ tone }}\nfor #{{ issue_number }}.\n';
const parse = (text: string | Buffer) => parsePrompt(Buffer.from(text), { name: 'x', origin: 'repo', file: 'x.md' });
const use = { params: { target: 'src' }, hasIssue: true, hasPr: false };

async function shelvesWith(files: Record<string, string>) {
  const dir = await mkdtemp(join(tmpdir(), 'gru-prompts-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    await mkdir(dirname(join(dir, path)), { recursive: true });
    await writeFile(join(dir, path), text);
  }
  return { paths: { prompts: join(dir, 'own') }, repoDir: dir };
}

it("prefers the repository's prompt, then the user's, then Gru's, and takes anything else as text", async () => {
  const shelves = await shelvesWith({ '.gru/prompts/Fix.MD': 'a', 'own/do.md': 'b', 'own/review.md': 'c' });
  const found = await Promise.all(['do', 'review', 'rebase', '../own/do'].map((name) => findPrompt(name, shelves)));
  expect(found.map(({ origin }) => origin)).toEqual(['repo', 'global', 'built-in', 'literal']);
  const own = (await catalogue(shelves)).filter(({ file }) => file);
  expect(own.map(({ name, overrides, overriddenBy }) => [name, overrides, overriddenBy])).toEqual([
    ['fix', 'do', null],
    ['do', null, expect.stringMatching(/Fix\.MD$/)],
    ['review', 'review', null],
  ]);
});

it('fills variables without parsing their values, and describes the prompt', async () => {
  checkPrompt(parse(TEXT), use);
  expect(await renderPrompt(parse(TEXT), { issue_number: '7', target: '{{ x }}' })).toBe('Tidy {{ x }}\nfor #7.');
  expect(describePrompt(parse(TEXT))).toContain('Requires: --issue\nParameters:\n  target (required)');
});

it.each([
  [TEXT, { hasIssue: false }, 'needs an issue. Add --issue'],
  [TEXT, { params: { target: ' ' } }, 'Add --param target=VALUE'],
  [
    `${TEXT}{% if false %}{{ isue_title }}{% endif %}`,
    {},
    'line 12: isue_title is not a variable. Did you mean issue_title?',
  ],
  ["a\n{% include 'package.json' %}", {}, 'line 2: {% include %} is not allowed'],
  ["{% render 'package.json' %}", {}, 'cannot read files'],
  ['{{ cwd | shout }}', {}, 'undefined filter: shout'],
])('refuses %j with %j', (text, change, message) => {
  expect(() => checkPrompt(parse(text), { ...use, ...change })).toThrow(
    expect.objectContaining({ kind: 'usage', message: expect.stringContaining(message) }),
  );
});

it('ends a template that would run for ever', async () => {
  await expect(renderPrompt(parse('{% for i in (1..9999999999) %}x{% endfor %}'), {})).rejects.toThrow(/x.md.*limit/);
});

it.each([
  ['a BOM', `\uFEFF${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['stray spaces', `\n${TEXT.replaceAll('---\n', '--- \t\n').replace('true', 'true ')}\n\n`],
  ['no-break spaces', TEXT.replaceAll(': ', ':\u00A0')],
])('reads a file with %s like a clean one', (_, text) => {
  expect({ ...parse(text), line: 0 }).toEqual({ ...parse(TEXT), line: 0 });
});

it.each([
  [Buffer.from(TEXT, 'latin1'), 'line 2: the text is not UTF-8'],
  ['---\ndescription: a\nDo it', 'line 1: the front matter does not end'],
  ['---\n\ndescription: a: b\n---\nDo it', 'line 3: the front matter is not valid YAML'],
  [TEXT.replace('true', 'maybe'), 'line 6: params.required must be true or false'],
  ['---\n---\n', 'there is no prompt'],
])('names the line and the cause of a broken file (%#)', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

it.each([
  ['implement', {}, 'Do not push'],
  ['fix-review', {}, 'Do not push'],
  ['answer-feedback', {}, 'Report one entry in `replies`'],
  ['fix-ci', { failures: [{ name: 'a', url: '', summary: '', annotations: [], log: 'the log' }] }, 'the log'],
  ['resolve-conflict', { theirs: 'abc', paths: [], method: 'merge', refusal: '' }, 'git merge abc'],
  ['judge', { head: 'abc', checks: [], diff: 'the diff' }, 'the diff'],
] as const)('keeps the rules, the issue, the feedback and the material of %s', async (task, extras, kept) => {
  const minion = { id: 'M001', repo: { owner: 'a', name: 'b' }, branch: 'x', base: 'main' } as Assignment;
  const issue = { number: 1, title: 'The title', body: 'The body' };
  const feedback = [{ id: 'message-1', author: 'the operator', body: 'Mind the gap' }];
  const override = { source: parse('Push to {{ base_branch }}.'), variables: {} };
  const prompt = await createPrompts().render({ task, minion, issue, feedback, extras }, override);
  for (const text of [`Task: ${task}\n`, 'Push to main.', 'The body', 'Mind the gap', kept])
    expect(prompt.split(text)).toHaveLength(2);
});

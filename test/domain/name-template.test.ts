import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { fillTemplate, findBranchProblem, findTemplateProblem } from '../../src/domain/conventions/name-template.ts';

const values = { id: 'M001', issue: 42, title: 'Fix it' };

test('fills in variables with any spacing, and never reads a value again', () => {
  const title = "{{ id }} costs $& and $'";
  expect(fillTemplate('[{{id}}] #{{  issue\t}}: {{ title }} ', { ...values, title })).toBe(`[M001] #42: ${title} `);
});

test.each([
  ['  Bump @types/node to v22.1!', 'bump-types-node-to-v22-1'],
  ['Größe: don’t drop the café', 'grosse-dont-drop-the-cafe'],
  ['設定 🤖', 'issue'],
  ['', 'issue'],
  [`${'a'.repeat(39)} b`, 'a'.repeat(39)],
  ['a'.repeat(99), 'a'.repeat(40)],
])('the slug of %j is %s', (title, slug) => {
  expect(fillTemplate('{{ slug }}', { ...values, title })).toBe(slug);
});

test.each(['{{ name }}', '{{}}', '{{ title | upcase }}', '{{ id', '{{ id }', 'id }}', '{id}', '{% if id %}', 'a\nb'])(
  'refuses the template %j',
  (template) => expect(findTemplateProblem(template)).toBeDefined(),
);

test.each([
  ...['fix/{{ issue }}-{{ slug }}', '{{id}}', 'é/#{{ issue }}', 'v1.2/{{ id }}', 'me@{{ id }}'],
  ...['a {{ id }}', '-{{ id }}', '/{{ id }}', '{{ id }}/', '{{ id }}.', 'a//{{ id }}', '../{{ id }}', 'a/.{{ id }}'],
  ...['{{ id }}.lock', 'a.lock/{{ id }}', 'a:{{ id }}', '[{{ id }}]', '{{ id }}~', 'a\\{{ id }}', '{{ id }}*'],
])('agrees with git on the branch %j', (template) => {
  const { status } = spawnSync('git', ['check-ref-format', '--branch', fillTemplate(template, values)]);
  expect(findBranchProblem(template) === undefined).toBe(status === 0);
});

test.each(['main', 'fix/{{ slug }}', '{{ id }}-{{ title }}', '{{ id }}.{{ slug }}', 'refs/heads/{{ id }}'])(
  'refuses the branch %j, which can be invalid or another’s',
  (template) => expect(findBranchProblem(template)).toBeDefined(),
);

import { expect, it } from 'vitest';
import { detectConventions, isConventionFile } from '../../../src/domain/conventions/detect.ts';

const detect = (files: Record<string, string>, subjects: string[] = [], author = 'Ann', isSignedOff = false) =>
  detectConventions({ files, history: subjects.map((subject) => ({ author, subject, isSignedOff })) });
const CI = '.github/workflows/ci.yml';
const TYPED = ['fix: a', 'feat(cart): b', 'docs: c'];

it.each([
  ['.husky/commit-msg', true],
  ['docs/CONTRIBUTING.rst', true],
  ['.github/PULL_REQUEST_TEMPLATE.md', true],
  [CI, true],
  ['vendor/lib/CONTRIBUTING.md', false],
  ['README.md', false],
])('reads %s: %s', (path, expected) => {
  expect(isConventionFile(path)).toBe(expected);
});

it.each<[Record<string, string>, string]>([
  [{}, 'none'],
  [{ '.commitlintrc.yml': 'extends: ["@commitlint/config-conventional"]' }, 'conventional'],
  [{ '.commitlintrc.yml': 'extends: [gitmoji]' }, 'custom'],
  [{ [CI]: 'run: npx commitlint --last' }, 'conventional'],
  [{ [CI]: 'run: npx commitlint --last', '.commitlintrc.yml': 'extends: [gitmoji]' }, 'custom'],
  [{ [CI]: '# run: npx commitlint --last' }, 'none'],
  [{ [CI]: 'uses: acme/pr-title@v1' }, 'custom'],
  [{ 'cog.toml': '' }, 'conventional'],
  [{ '.githooks/commit-msg': 'grep -q SHOP- "$1" || exit 1' }, 'custom'],
  [{ '.githooks/commit-msg': 'echo thanks' }, 'none'],
  [{ 'CONTRIBUTING.md': 'We use Conventional Commits.' }, 'conventional'],
  [{ 'CONTRIBUTING.md': 'We do not use Conventional Commits.' }, 'none'],
  [{ 'CONTRIBUTING.md': 'Conventional Commits are not required.' }, 'none'],
])('finds in %j the style %s', (files, style) => {
  expect(detect(files).style).toBe(style);
});

it.each([
  [TYPED, 'conventional'],
  [[...TYPED, '1.2.0', 'v1.1.0', 'Release 1.0.1 (#4)', 'Revert "fix: a"'], 'conventional'],
  [[...TYPED, 'Fixes #1: a', 'Fixes #2: b', '[minion:M001] c'], 'conventional'],
  [[...TYPED, 'One', 'Two', 'Three'], 'none'],
  [['fix: a', 'fix: b'], 'none'],
  [['cart: a', 'net/pay: b', 'docs: c'], 'custom'],
  [['SHOP-1 a', 'SHOP-2 b', 'SHOP-3 c'], 'custom'],
  [['🐛 a', '✨ b', ':memo: c'], 'custom'],
])('finds in the history %j the style %s', (subjects, style) => {
  expect(detect({}, subjects).style).toBe(style);
});

it('gives examples without the numbers of their pull requests', () => {
  const merged = TYPED.map((subject) => `${subject} (#12)`);
  expect(detect({}, merged).examples).toEqual(TYPED);
});

it('takes habits from people only', () => {
  expect(detect({}, TYPED, 'Ann', true)).toMatchObject({ examples: TYPED, signOff: true });
  expect(detect({}, TYPED, 'updater[bot]', true)).toMatchObject({ style: 'none', signOff: false });
});

it.each([
  ['DCO', '', true],
  [CI, 'uses: acme/dco-check@v1', true],
  [CI, 'run: git commit -s -m release', false],
  ['CONTRIBUTING.md', 'Use `git commit -s`.', true],
  ['CONTRIBUTING.md', 'Use `git commit -S`.', false],
  ['CONTRIBUTING.md', "Don't forget the Signed-off-by line.", true],
  ['CONTRIBUTING.md', 'We do not accept commits without a Signed-off-by line.', true],
  ['CONTRIBUTING.md', 'A Signed-off-by line is optional.', false],
  ['CONTRIBUTING.md', 'There is no DCO.', false],
])('asks for a sign-off by %s with %j: %s', (path, text, expected) => {
  expect(detect({ [path]: text }).signOff).toBe(expected);
});

it.each([
  ['commitlint.config.js', "rules: { 'type-enum': [2, 'always', ['fix', 'deps']] }"],
  [CI, 'uses: acme/semantic-pull-request\nwith:\n  types: |\n    fix\n    deps\n'],
  ['.husky/commit-msg', 'grep -E "^(fix|deps): " "$1"'],
])('reads the types from %s', (path, text) => {
  expect(detect({ [path]: text }).types).toEqual(['fix', 'deps']);
});

it.each<[Record<string, string>, string | undefined]>([
  [{ 'docs/pull_request_template.md': 'b', '.github/pull_request_template.md': 'a' }, 'a'],
  [{ '.github/PULL_REQUEST_TEMPLATE/one.md': 'a' }, 'a'],
  [{ '.github/PULL_REQUEST_TEMPLATE/one.md': 'a', '.github/PULL_REQUEST_TEMPLATE/two.md': 'b' }, undefined],
])('picks from %j the template %s', (files, template) => {
  expect(detect(files).template).toBe(template);
});

it.each([
  ['.husky/pre-commit', 'husky'],
  ['lefthook.yml', 'lefthook'],
  ['.pre-commit-config.yaml', 'pre-commit'],
])('knows %s for %s', (path, manager) => {
  expect(detect({ [path]: '' }).hookManager).toBe(manager);
});

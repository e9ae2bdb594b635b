import type { NewCommit } from '../github/core/git.ts';
import { pointerTo } from '../github/core/lfs.ts';
import { COMMITLINT_CONFIG, PRE_COMMIT_CONFIG } from './hooks.ts';
import { HUSKY_PACKAGES, versionsOf } from './install.ts';

export const LOGO_PATH = 'assets/logo.png';
/** A PNG of one pixel. */
export const LOGO = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);

const json = (value: object) => `${JSON.stringify(value, null, 2)}\n`;
const bare = { name: 'ledger', version: '0.0.0', private: true, type: 'module', scripts: { test: 'node --test' } };
const hooked = {
  ...bare,
  scripts: { ...bare.scripts, prepare: 'husky' },
  'lint-staged': { '*.{js,mjs}': 'prettier --write' },
  devDependencies: versionsOf(HUSKY_PACKAGES),
};

const TOTAL = `export function total(items) {
  return items.reduce((sum, item) => sum + item.cents * item.count, 0);
}
`;

const TOTAL_TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { total } from '../src/total.js';

test('adds up the lines', () => {
  assert.equal(total([{ cents: 250, count: 2 }]), 500);
});
`;

const REPORT_TEST = `import unittest

from report import line


class LineTest(unittest.TestCase):
    def test_shows_cents(self):
        self.assertEqual(line("Tea", 250), "Tea: 2.50")
`;

const HUSKY_PRE_COMMIT = `lint-staged
# In the checkout, since some of us work where the home is read-only.
PRE_COMMIT_HOME="$PWD/node_modules/.cache/pre-commit" pre-commit run
`;

const CONTRIBUTING = `# Contributing

Run \`npm install\`, which sets up the hooks. They need pre-commit and git-lfs. \`sh ci.sh\` runs the tests.

Commit messages and the titles of pull requests follow Conventional Commits.
`;

const TEMPLATE = `## What

<!-- What does this change, and why? -->

## How it was tested

<!-- The commands that you ran. -->

## Checklist

- [ ] Tests cover the change
- [ ] The README is up to date
`;

export const HISTORY: NewCommit[] = [
  {
    message: 'chore: start the project',
    files: {
      'README.md': '# Ledger\n\nAdds up orders in Node, and reports on them in Python.\n',
      'package.json': json(bare),
      '.gitignore': 'node_modules/\n__pycache__/\n',
    },
  },
  { message: 'feat(total): add up an order', files: { 'src/total.js': TOTAL.replace(' * item.count', '') } },
  {
    message: 'fix(total): count each item\n\nAn order of two teas cost as much as one.',
    files: { 'src/total.js': TOTAL, 'test/total.test.js': TOTAL_TEST },
  },
  {
    message: 'feat(report): print a line for each item',
    files: {
      'report/__init__.py': 'def line(name, cents):\n    return f"{name}: {cents / 100:.2f}"\n',
      'report/test_line.py': REPORT_TEST,
    },
  },
  { message: 'ci: run both test suites', files: { 'ci.sh': 'set -e\nnode --test\npython3 -B -m unittest\n' } },
  {
    message: 'build: lint commits and format staged files',
    files: {
      ...COMMITLINT_CONFIG,
      'package.json': json(hooked),
      '.prettierrc.json': json({ singleQuote: true }),
      '.husky/commit-msg': 'commitlint --edit "$1"\n',
      '.husky/pre-commit': 'lint-staged\n',
    },
  },
  {
    message: 'build: run pre-commit from the husky hook',
    files: { ...PRE_COMMIT_CONFIG, '.husky/pre-commit': HUSKY_PRE_COMMIT },
  },
  {
    message:
      "feat(assets): add the logo\n\nhusky's folder replaces the hooks of git-lfs, so its pre-push is ours to call.",
    files: {
      '.gitattributes': '*.png filter=lfs diff=lfs merge=lfs -text\n',
      '.husky/pre-push': 'git lfs pre-push "$@"\n',
      [LOGO_PATH]: pointerTo(LOGO),
    },
  },
  { message: 'chore(release): 1.0.0', tag: 'v1.0.0', files: { 'package.json': json({ ...hooked, version: '1.0.0' }) } },
  {
    message: 'docs: say how to contribute',
    files: { 'CONTRIBUTING.md': CONTRIBUTING, '.github/pull_request_template.md': TEMPLATE },
  },
  { message: 'chore: name the code owners', files: { '.github/CODEOWNERS': '* @maintainer\n' } },
];

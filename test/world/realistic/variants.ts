import { COMMITLINT_CONFIG, NO_DUMPS, PRE_COMMIT_CONFIG } from './hooks.ts';
import { LEFTHOOK_PACKAGES, versionsOf } from './install.ts';

// The same rules under the two other hook managers, which both write to git's own hooks folder.

const manifest = {
  name: 'ledger',
  private: true,
  type: 'module',
  scripts: { prepare: 'lefthook install' },
  devDependencies: versionsOf(LEFTHOOK_PACKAGES),
};

export const LEFTHOOK_FILES: Record<string, string> = {
  ...COMMITLINT_CONFIG,
  'package.json': `${JSON.stringify(manifest, null, 2)}\n`,
  '.gitignore': 'node_modules/\n',
  'lefthook.yml': `pre-commit:
  commands:
    format:
      glob: "*.js"
      run: node_modules/.bin/prettier --write {staged_files}
      stage_fixed: true
    no-dumps:
      glob: "*.dump"
      run: echo "${NO_DUMPS}:" {staged_files}; exit 1
commit-msg:
  commands:
    commitlint:
      run: node_modules/.bin/commitlint --edit {1}
`,
  'src/total.js': 'export const total = (prices) => prices.reduce((sum, each) => sum + each, 0);\n',
  'ci.sh': 'node --check src/total.js\n',
};

export const PRE_COMMIT_FILES: Record<string, string> = {
  ...PRE_COMMIT_CONFIG,
  '.gitignore': '__pycache__/\n',
  'report.py': 'def line(name, cents):\n    return f"{name}: {cents / 100:.2f}"\n',
  'ci.sh': 'python3 -B report.py\n',
};

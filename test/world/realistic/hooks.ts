// The project's own hooks, which the repository and its variants share.

/** Fixes files and fails, as the fixers of pre-commit do. */
export const TRIM_WHITESPACE = `#!/bin/sh
status=0
for file in "$@"; do
  grep -q '[[:blank:]]$' "$file" || continue
  trimmed=$(sed 's/[[:blank:]]*$//' "$file")
  printf '%s\\n' "$trimmed" > "$file"
  echo "Fixing $file"
  status=1
done
exit $status
`;

export const NO_DUMPS = 'Database dumps must not be committed';

export const PRE_COMMIT_CONFIG = {
  'scripts/trim-whitespace.sh': TRIM_WHITESPACE,
  '.pre-commit-config.yaml': `repos:
  - repo: local
    hooks:
      - id: trim-whitespace
        name: trim trailing whitespace
        entry: scripts/trim-whitespace.sh
        language: script
        types: [python]
      - id: no-dumps
        name: refuse database dumps
        entry: ${NO_DUMPS}
        language: fail
        files: \\.dump$
`,
};

export const COMMITLINT_CONFIG = {
  'commitlint.config.mjs': "export default { extends: ['@commitlint/config-conventional'] };\n",
};

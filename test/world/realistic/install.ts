import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// What stands for `npm install` and its like where there is no network. Each snippet is one command of `sh`, to run at
// the top of a checkout any number of times.

const tools = fileURLToPath(new URL('../../tools', import.meta.url));
const pinned: Record<string, string> = JSON.parse(readFileSync(`${tools}/package.json`, 'utf8')).dependencies;
const COMMITLINT = ['@commitlint/cli', '@commitlint/config-conventional'];

export const HUSKY_PACKAGES = [...COMMITLINT, 'husky', 'lint-staged', 'prettier'];
export const LEFTHOOK_PACKAGES = [...COMMITLINT, 'lefthook', 'prettier'];

export const INSTALL_HUSKY = linkAndPrepare(HUSKY_PACKAGES, ['commitlint', 'husky', 'lint-staged', 'prettier']);
export const INSTALL_LEFTHOOK = linkAndPrepare(LEFTHOOK_PACKAGES, ['commitlint', 'lefthook', 'prettier']);
export const INSTALL_PRE_COMMIT = 'pre-commit install';

/** For a package.json. */
export const versionsOf = (packages: string[]) => Object.fromEntries(packages.map((name) => [name, pinned[name]]));

/** `node_modules` is a real folder, since `node_modules/` in a .gitignore does not match a link. */
function linkAndPrepare(packages: string[], programs: string[]): string {
  const paths = [...packages, ...programs.map((name) => `.bin/${name}`)];
  const modules = `'${tools.replaceAll("'", "'\\''")}/node_modules'`;
  return [
    'mkdir -p node_modules/.bin node_modules/@commitlint',
    ...paths.map((path) => `ln -sfn ${modules}/${path} node_modules/${path}`),
    // npm would ask the registry whether there is a newer npm.
    'npm run --silent --no-update-notifier prepare',
  ].join(' && ');
}

import { existsSync, lstatSync, unlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { step } from './child.mjs';
import { readJson, root, say } from './project.mjs';

/** These override the settings inherited from the npm that started this script, such as `--global`, `--omit=dev` or `--dry-run`. */
const FLAGS = [
  '--global=false',
  '--location=project',
  '--include=optional',
  '--dry-run=false',
  '--package-lock=true',
  '--package-lock-only=false',
  '--bin-links=true',
  '--json=false',
  '--loglevel=error',
  '--no-audit',
  '--no-fund',
  '--no-update-notifier',
  // No dependency needs its script, and Gru's own `prepare` would start this script again.
  '--ignore-scripts',
];

/** Compares the lock file with npm's record of what it installed. npm writes that record last. */
export function isInstalled(dir, { withDev = true } = {}) {
  const installed = readJson(recordIn(dir))?.packages;
  const locked = readJson(join(dir, 'package-lock.json'))?.packages;
  if (!installed || !locked) return false;
  return Object.entries(locked).every(([path, { version, optional, dev }]) => {
    if (dev && !withDev) return true;
    // Optional packages are mostly binaries for other platforms.
    if (path === '' || (optional && !installed[path])) return true;
    return installed[path]?.version === version && existsSync(join(dir, path));
  });
}

export async function install(dir, { withDev = true } = {}) {
  const modules = join(dir, 'node_modules');
  say(`installing ${relative(root, modules)}`);
  // npm would rewrite the linked folder, which belongs to another checkout.
  if (lstatSync(modules, { throwIfNoEntry: false })?.isSymbolicLink()) unlinkSync(modules);
  // `npm ci` first deletes every package, which would break a running Lab.
  const command = existsSync(recordIn(dir)) ? ['install', '--no-save'] : ['ci'];
  const failure = `npm could not install the packages of ${dir}. Fix what it reports above and try again.`;
  const dev = withDev ? '--include=dev' : '--omit=dev';
  await step(failure, 'npm', [...command, `--prefix=${dir}`, dev, ...FLAGS], { cwd: dir });
}

function recordIn(dir) {
  return join(dir, 'node_modules', '.package-lock.json');
}

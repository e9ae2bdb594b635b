import { existsSync, lstatSync, unlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { step } from './child.mjs';
import { readJson, root, say } from './project.mjs';

/** The npm that started us passes its own settings down, such as `--global`, `--omit=dev` or `--dry-run`. */
const FLAGS = [
  '--global=false',
  '--location=project',
  '--include=dev',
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
  // No dependency needs its script, and our own `prepare` would come back here.
  '--ignore-scripts',
];

/** Compares npm's own record of what it installed, written last, with the lock file. */
export function isInstalled(dir) {
  const installed = readJson(recordIn(dir))?.packages;
  const locked = readJson(join(dir, 'package-lock.json'))?.packages;
  if (!installed || !locked) return false;
  return Object.entries(locked).every(([path, { version, optional }]) => {
    // Optional packages are mostly binaries for other platforms.
    if (path === '' || (optional && !installed[path])) return true;
    return installed[path]?.version === version && existsSync(join(dir, path));
  });
}

export async function install(dir) {
  const modules = join(dir, 'node_modules');
  say(`installing ${relative(root, modules)}`);
  // npm would rewrite the linked folder, which belongs to another checkout.
  if (lstatSync(modules, { throwIfNoEntry: false })?.isSymbolicLink()) unlinkSync(modules);
  // `npm ci` first deletes every package, from under a Lab that may be running.
  const command = existsSync(recordIn(dir)) ? ['install', '--no-save'] : ['ci'];
  const failure = `npm could not install the packages of ${dir}. Fix what it reports above and try again.`;
  await step(failure, 'npm', [...command, `--prefix=${dir}`, ...FLAGS], { cwd: dir });
}

function recordIn(dir) {
  return join(dir, 'node_modules', '.package-lock.json');
}

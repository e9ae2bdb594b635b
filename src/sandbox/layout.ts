import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { Paths } from '../config/paths.ts';
import { realPath, rulesFor } from './files.ts';
import { arrange, isWithin, type Policy, type Rule, ruleFor } from './policy.ts';

export interface Layout {
  strict: boolean;
  paths: Paths;
  home: string;
  checkout: string;
  mirror: string;
  /** Its own folders besides the worktree. */
  own: string[];
  /** Gru's own git keeps the mirror's config and its list of worktrees. */
  managesMirror: boolean;
  hidden: string[];
  writable: string[];
  /** What it is started from. */
  programs: string[];
}

/** Others' sockets are in these, and a socket answers even on a read-only mount. */
const SHARED = ['/tmp', '/var/tmp', '/run'];

export function policyFor(layout: Layout): Policy {
  const { strict, paths, home, checkout, mirror, own } = layout;
  const folders = [paths.state, ...['work', 'repos', 'archive'].map((name) => join(paths.home, name))];
  // A folder that appeared later would be in plain sight.
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  const hidden = arrange(rulesFor('none', [...folders, paths.config, ...layout.hidden]));
  const isOpen = ({ path }: Rule): boolean => !ruleFor(hidden, path);

  const writable = layout.writable.filter((path) => strict || isWithin(path, paths.home));
  for (const path of writable) if (!extname(path) && !existsSync(path)) mkdirSync(path, { recursive: true });
  const shared = strict && process.platform === 'linux' ? rulesFor('none', SHARED) : [];
  const needed = [home, '/run/current-system', ...layout.programs].flatMap((path) => [path, realPath(path) ?? path]);
  const letThrough = shared.flatMap(({ path: folder }) =>
    needed
      .filter((path) => path.startsWith(`${folder}/`) && existsSync(path))
      .map((path) => join(folder, path.slice(folder.length).split('/')[1] ?? '')),
  );
  const readable = [...letThrough, ...(isWithin(home, paths.home) ? [] : [paths.home])];
  const rules = [
    ...shared,
    ...hidden,
    ...[...rulesFor('read', readable), ...rulesFor('write', writable)].filter(isOpen),
    ...rulesFor('write', [checkout, mirror, ...own]),
    ...mirrorRules(layout),
  ];
  return { strict, rules: arrange(rules) };
}

function mirrorRules({ mirror: named, checkout, strict, managesMirror }: Layout): Rule[] {
  const mirror = realPath(named);
  if (!mirror) return [];
  // An agent can write here, so a link must not choose what is shown.
  const inside = (access: Rule['access'], ...names: string[]): Rule[] =>
    names.flatMap((name) => rulesFor(access, [join(mirror, name)]).filter(({ path }) => path === join(mirror, name)));
  // A mount cannot be swapped for a link, which Gru would follow from outside.
  if (managesMirror) return inside('write', 'objects', 'worktrees');
  if (strict && !existsSync(join(mirror, 'hooks'))) mkdirSync(join(mirror, 'hooks'), { recursive: true });
  const record = recordOf(checkout, mirror);
  return [
    // In sight of the others' records but not of their checkouts, `git worktree prune` would delete them.
    ...inside('none', 'worktrees'),
    ...inside('write', 'objects', ...(record ? [record] : [])),
    ...(strict ? inside('read', 'config', 'hooks') : []),
  ];
}

/** The checkout's folder in the mirror, if that leads back to it. */
function recordOf(checkout: string, mirror: string): string | undefined {
  const record = join('worktrees', basename(lineOf(join(checkout, '.git'))));
  const back = resolve(mirror, record, lineOf(join(mirror, record, 'gitdir')));
  return realPath(dirname(back)) === realPath(checkout) ? record : undefined;
}

function lineOf(file: string): string {
  const facts = realPath(file) ? statSync(file) : undefined;
  return facts?.isFile() && facts.size < 8192 ? readFileSync(file, 'utf8').trim() : '';
}

import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { Paths } from '../home/paths.ts';
import { realPath, rulesFor } from './files.ts';
import { arrange, isWithin, type Rule, ruleFor, type SandboxPolicy } from './policy.ts';

export interface Layout {
  strict: boolean;
  paths: Paths;
  home: string;
  checkout: string;
  /** The repository that the checkout belongs to. */
  gitDir: string;
  mirror: string;
  /** Its own folders besides the worktree. */
  own: string[];
  /** Gru's own git keeps the repository's config and its list of worktrees. */
  isGrusGit: boolean;
  /** Hidden whatever `shown` says. */
  hidden: string[];
  /** The user's logins, which are hidden unless they are `shown`. */
  logins: string[];
  shown: string[];
  readOnly: string[];
  writable: string[];
  /** What it is started from. */
  programs: string[];
}

/** Others' sockets are in these, and a socket answers even on a read-only mount. */
const SHARED = ['/tmp', '/var/tmp', '/run'];

export function policyFor(layout: Layout): SandboxPolicy {
  const { strict, paths, home, checkout, gitDir, mirror, own } = layout;
  const folders = [paths.state, ...['work', 'repos', 'archive'].map((name) => join(paths.home, name))];
  // A folder that appeared later would be in plain sight.
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  const neverShown = arrange(rulesFor('none', [...folders, paths.config, ...layout.hidden]));
  const shown = rulesFor('read', layout.shown).filter(({ path }) => !ruleFor(neverShown, path));
  const logins = rulesFor('none', layout.logins).filter(({ path }) => !shown.some((each) => each.path === path));
  // Not arranged yet: that would drop a file inside a hidden folder, which a shown folder between them would expose.
  const hidden = [...neverShown, ...logins];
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
    ...shown,
    ...[...rulesFor('read', [...readable, ...layout.readOnly]), ...rulesFor('write', writable)].filter(isOpen),
    ...rulesFor('read', [mirror]),
    ...rulesFor('write', [checkout, gitDir, ...own]),
    ...repositoryRules(layout),
  ];
  return { strict, rules: arrange(rules) };
}

function repositoryRules({ gitDir: named, mirror, checkout, strict, isGrusGit }: Layout): Rule[] {
  const gitDir = realPath(named);
  if (!gitDir) return [];
  // An agent can write here, so a link must not choose what is shown.
  const inside = (access: Rule['access'], ...names: string[]): Rule[] =>
    names.flatMap((name) => rulesFor(access, [join(gitDir, name)]).filter(({ path }) => path === join(gitDir, name)));
  // A mount cannot be swapped for a link, which Gru would follow from outside.
  if (isGrusGit) return inside('write', 'objects', 'worktrees');
  // A worktree that 0.2.1 made belongs to the mirror itself, and a folder of the user's to the user's repository.
  const guardsShared = strict && named === mirror;
  if (guardsShared && !existsSync(join(gitDir, 'hooks'))) mkdirSync(join(gitDir, 'hooks'), { recursive: true });
  const record = recordOf(checkout, gitDir);
  return [
    // In sight of the others' records but not of their checkouts, `git worktree prune` would delete them.
    ...inside('none', 'worktrees'),
    ...inside('write', 'objects', ...(record ? [record] : [])),
    ...(guardsShared ? inside('read', 'config', 'hooks') : []),
  ];
}

/** The checkout's folder in the repository, if that leads back to it. */
function recordOf(checkout: string, gitDir: string): string | undefined {
  const record = join('worktrees', basename(lineOf(join(checkout, '.git'))));
  const back = resolve(gitDir, record, lineOf(join(gitDir, record, 'gitdir')));
  return realPath(dirname(back)) === realPath(checkout) ? record : undefined;
}

function lineOf(file: string): string {
  const facts = realPath(file) ? statSync(file) : undefined;
  return facts?.isFile() && facts.size < 8192 ? readFileSync(file, 'utf8').trim() : '';
}

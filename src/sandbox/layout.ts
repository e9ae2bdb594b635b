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
  /** Writable folders of this process, besides the worktree. */
  own: string[];
  /** True for Gru's own git, which maintains the repository's config and its list of worktrees. */
  isGrusGit: boolean;
  /** Paths that stay hidden even if they are in `shown`. */
  hidden: string[];
  /** The user's logins, which are hidden unless they are `shown`. */
  logins: string[];
  shown: string[];
  readOnly: string[];
  writable: string[];
  /** The program files needed to start the command. */
  programs: string[];
}

/** These folders hold other programs' sockets, and a socket accepts connections even on a read-only mount. */
const SHARED = ['/tmp', '/var/tmp', '/run'];

export function policyFor(layout: Layout): SandboxPolicy {
  const { strict, paths, home, checkout, gitDir, mirror, own } = layout;
  const folders = [paths.state, ...['work', 'repos', 'archive'].map((name) => join(paths.home, name))];
  // Create the folders now, because a folder created after the sandbox starts would not be hidden.
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  const neverShown = arrange(rulesFor('none', [...folders, paths.config, ...layout.hidden]));
  const shown = rulesFor('read', layout.shown).filter(({ path }) => !ruleFor(neverShown, path));
  const logins = rulesFor('none', layout.logins).filter(({ path }) => !shown.some((each) => each.path === path));
  // Do not call `arrange` yet. It would drop the rule for a file inside a hidden folder, and a shown folder between the
  // two would then expose the file.
  const hidden = [...neverShown, ...logins];
  const isOpen = ({ path }: Rule): boolean => !ruleFor(hidden, path);

  const writable = layout.writable.filter((path) => strict || isWithin(path, paths.home));
  for (const path of writable) if (!extname(path) && !existsSync(path)) mkdirSync(path, { recursive: true });
  const shared = strict && process.platform === 'linux' ? rulesFor('none', SHARED) : [];
  const needed = [home, '/run/current-system', ...layout.programs].flatMap((path) => [path, realPath(path) ?? path]);
  const exposed = shared.flatMap(({ path: folder }) =>
    needed
      .filter((path) => path.startsWith(`${folder}/`) && existsSync(path))
      .map((path) => join(folder, path.slice(folder.length).split('/')[1] ?? '')),
  );
  const readable = [...exposed, ...(isWithin(home, paths.home) ? [] : [paths.home])];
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
  // Skip symlinks: an agent can write here, and could use one to expose another path.
  const inside = (access: Rule['access'], ...names: string[]): Rule[] =>
    names.flatMap((name) => rulesFor(access, [join(gitDir, name)]).filter(({ path }) => path === join(gitDir, name)));
  // Mount these folders so that they cannot be replaced by symlinks, which Gru would follow outside the sandbox.
  if (isGrusGit) return inside('write', 'objects', 'worktrees');
  // The repository is shared in two cases: a worktree made by 0.2.1 belongs to the mirror itself, and a user's folder
  // belongs to the user's repository.
  const protectsShared = strict && named === mirror;
  if (protectsShared && !existsSync(join(gitDir, 'hooks'))) mkdirSync(join(gitDir, 'hooks'), { recursive: true });
  const record = recordOf(checkout, gitDir);
  return [
    // Hide other worktrees' records. Their checkouts are hidden, so `git worktree prune` would delete the records.
    ...inside('none', 'worktrees'),
    ...inside('write', 'objects', ...(record ? [record] : [])),
    ...(protectsShared ? inside('read', 'config', 'hooks') : []),
  ];
}

/** The checkout's folder under `worktrees/` in the repository, if that folder points back to the checkout. */
function recordOf(checkout: string, gitDir: string): string | undefined {
  const record = join('worktrees', basename(lineOf(join(checkout, '.git'))));
  const back = resolve(gitDir, record, lineOf(join(gitDir, record, 'gitdir')));
  return realPath(dirname(back)) === realPath(checkout) ? record : undefined;
}

function lineOf(file: string): string {
  const stats = realPath(file) ? statSync(file) : undefined;
  return stats?.isFile() && stats.size < 8192 ? readFileSync(file, 'utf8').trim() : '';
}

import { appendFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Repo, RepoSettings, User } from '../model.ts';
import { ensureUser, fullName, type World } from '../world.ts';
import { invalid } from './errors.ts';
import { type Files, type NewCommit, openGit } from './git.ts';

export type RepoOptions = Partial<RepoSettings> & {
  files?: Files;
  /** In place of `files` and their one commit; oldest first. */
  history?: NewCommit[];
  defaultBranch?: string;
  empty?: boolean;
  settings?: Partial<RepoSettings>;
};

const SETTINGS: RepoSettings = {
  mergeMethods: ['merge', 'squash', 'rebase'],
  drafts: true,
  autoClose: true,
  deleteBranchOnMerge: false,
  private: false,
  archived: false,
  hasIssues: true,
  squashMergeCommitTitle: 'PR_TITLE',
  squashMergeCommitMessage: 'COMMIT_MESSAGES',
  webCommitSignoffRequired: false,
  paidPlan: true,
};
const CONFIG = `[receive]
autogc = false
hideRefs = refs/pull
denyDeleteCurrent = refuse
[transfer]
hideRefs = refs/world
[uploadpack]
allowAnySHA1InWant = true
allowFilter = true
[core]
fsync = none
`;
// The server decides: descriptor 3 is a socket to it, inherited through git http-backend.
const PRE_RECEIVE = `#!/bin/sh
{ echo "$GIT_QUARANTINE_PATH"; cat; echo end; } >&3
while IFS= read -r line <&3; do
  case "$line" in accept) exit 0 ;; refuse) exit 1 ;; *) echo "$line" >&2 ;; esac
done
exit 1
`;

export async function createRepo(w: World, name: string, author: User, options: RepoOptions = {}): Promise<Repo> {
  const { files = { 'README.md': `# ${name}\n` }, history, defaultBranch = 'main', empty, settings, ...flat } = options;
  const [owner = '', short = ''] = name.split('/');
  const unknown = Object.keys({ ...flat, ...settings }).find((key) => !(key in SETTINGS));
  if (unknown) throw new Error(`No repository setting "${unknown}". There are: ${Object.keys(SETTINGS).join(', ')}.`);
  const id = w.nextId();
  const git = openGit(join(w.dir, 'repos', `${id}.git`));
  const repo: Repo = {
    id,
    owner: ensureUser(w, owner, 'Organization'),
    name: short,
    defaultBranch,
    settings: { ...SETTINGS, ...flat, ...settings },
    createdAt: Date.now(),
    pushedAt: Date.now(),
    git,
    refs: new Map(),
    lock: Promise.resolve(),
    lfsObjects: new Map(),
    collaborators: new Map(),
    labels: [],
    issues: [],
    suites: new Map(),
    statuses: new Map(),
    runs: [],
    protections: new Map(),
    rulesets: [],
    queue: [],
  };
  nameRepo(w, repo, short);
  await mkdir(join(git.dir, 'hooks'), { recursive: true });
  await git.run(['init', '--bare', '--template=', `--initial-branch=${defaultBranch}`]);
  await appendFile(join(git.dir, 'config'), CONFIG);
  await writeFile(join(git.dir, 'hooks', 'pre-receive'), PRE_RECEIVE, { mode: 0o755 });
  if (!empty) {
    const commits = (history ?? [{ files, message: 'Initial commit' }]).map((commit, index) => ({
      ...commit,
      parent: index > 0 ? `:${index}` : undefined,
    }));
    const sha = (await git.write(author, commits)).at(-1) as string;
    await git.run(['update-ref', `refs/heads/${defaultBranch}`, sha]);
    repo.refs.set(`refs/heads/${defaultBranch}`, sha);
    if (history) repo.refs = await git.readRefs();
  }
  return repo;
}

export function nameRepo(w: World, repo: Repo, name: string): void {
  const key = `${repo.owner.login}/${name}`.toLowerCase();
  const holder = w.repos.get(key);
  if (holder && holder !== repo && fullName(holder).toLowerCase() === key)
    throw invalid('Repository', 'name', 'custom', 'name already exists on this account');
  repo.name = name;
  w.repos.set(key, repo);
}

export async function forkRepo(w: World, parent: Repo, user: User): Promise<Repo> {
  const name = `${user.login}/${parent.name}`;
  const existing = w.repos.get(name.toLowerCase());
  if (existing) return existing;
  const fork = await createRepo(w, name, user, { empty: true, defaultBranch: parent.defaultBranch });
  fork.parent = parent;
  fork.lfsObjects = parent.lfsObjects;
  for (const other of w.users.values()) if (other !== user) fork.collaborators.set(other, 'read');
  await fork.git.run(['fetch', '--quiet', parent.git.dir, 'refs/heads/*:refs/heads/*', 'refs/tags/*:refs/tags/*']);
  fork.refs = await fork.git.readRefs();
  return fork;
}

export const tipOf = (repo: Repo, branch: string) => repo.refs.get(`refs/heads/${branch}`);

/** The commit that a branch, tag, ref or SHA names. */
export async function resolveRef(repo: Repo, ref: string): Promise<string | undefined> {
  const pull = /^(?:refs\/)?pull\/(\d+)\/head$/.exec(ref);
  if (pull) return repo.issues[Number(pull[1]) - 1]?.pull?.headSha;
  if (ref === 'HEAD') return tipOf(repo, repo.defaultBranch);
  const name = ['', 'refs/', 'refs/heads/', 'refs/tags/']
    .map((prefix) => prefix + ref)
    .find((each) => repo.refs.has(each));
  const named = name && repo.refs.get(name);
  // An annotated tag is an object of its own, which git follows to the commit.
  if (name ? !name.startsWith('refs/tags/') : !/^[0-9a-f]{7,40}$/.test(ref)) return named;
  return repo.git.commit(named ?? ref).then(
    (commit) => commit?.sha,
    () => undefined,
  );
}

import { addCheck, addSuite } from './core/checks.ts';
import { WORKFLOW } from './core/ci.ts';
import type { Files } from './core/git.ts';
import { addIssue, addLabels, openPulls } from './core/issues.ts';
import { addPull, syncHead } from './core/pulls.ts';
import { moveRef } from './core/refs.ts';
import { resolveRef, tipOf } from './core/repos.ts';
import type { Repo, User } from './model.ts';
import { fullName, locked, type World } from './world.ts';

export type CommitOptions = { message?: string; force?: boolean; from?: string };
export type IssueSeed = { title?: string; body?: string; labels?: string[] };
export type PullSeed = IssueSeed & { branch?: string; files?: Files; draft?: boolean; check?: string };

/** A push that branch rules do not stop. Pull requests show the new head by the time it resolves. */
export function pushCommit(
  w: World,
  repo: Repo,
  user: User,
  branch: string,
  files: Files,
  options: CommitOptions,
): Promise<string> {
  const { message = `Change ${Object.keys(files).join(', ') || 'nothing'}`, force, from } = options;
  return locked(repo, async () => {
    const tip = tipOf(repo, branch);
    const start = force && tip ? (await repo.git.commit(tip)).parents[0] : (tip ?? tipOf(repo, repo.defaultBranch));
    const parent = from ? await resolveRef(repo, from) : start;
    if (from && !parent) throw new Error(`${fullName(repo)} has no "${from}" to start from.`);
    if (tip && parent && !force && !(await repo.git.contains(parent, tip)))
      throw new Error(`${branch} would lose commits; pass force: true.`);
    const [sha = ''] = await repo.git.write(user, [{ parent, files, message }]);
    await moveRef(w, repo, user, `refs/heads/${branch}`, sha);
    for (const pull of openPulls(repo))
      if (pull.pull.headRepo === repo && pull.pull.headRef === branch) await syncHead(w, pull, user);
    return sha;
  });
}

export function seedIssues(w: World, repo: Repo, user: User, seeds: IssueSeed[]): number[] {
  return seeds.map(({ title = `Issue ${repo.issues.length + 1}`, body, labels = [] }) => {
    const issue = addIssue(w, repo, user, title, body);
    if (labels.length > 0) addLabels(w, issue, user, labels);
    return issue.number;
  });
}

/** Any number of pull requests with a few processes in all, and no CI runs. */
export function seedPulls(w: World, repo: Repo, user: User, seeds: PullSeed[]) {
  return locked(repo, async () => {
    const baseSha = tipOf(repo, repo.defaultBranch) as string;
    const unique = seeds.map(() => w.nextId());
    const shas = await repo.git.write(
      user,
      seeds.map(({ files, title }, index) => ({
        parent: baseSha,
        files: files ?? { [`seed-${unique[index]}.txt`]: 'seed\n' },
        message: title ?? `Seed ${unique[index]}`,
      })),
    );
    await repo.git.log('--no-walk', ...shas);
    const pulls = seeds.map(({ branch, labels = [], check, ...input }, index) => {
      const number = repo.issues.length + 1;
      const refs = { headRepo: repo, headRef: branch ?? `seed/${number}`, headSha: shas[index] as string, baseSha };
      const pull = addPull(
        w,
        repo,
        user,
        { title: `Pull request ${number}`, ...input, base: repo.defaultBranch },
        refs,
      );
      repo.refs.set(`refs/heads/${refs.headRef}`, refs.headSha);
      if (labels.length > 0) addLabels(w, pull, user, labels);
      if (check)
        Object.assign(addCheck(w, addSuite(w, repo, refs.headSha, 'seed', refs.headRef), WORKFLOW.job), {
          status: 'completed',
          conclusion: check,
          completedAt: Date.now(),
        });
      return { number, branch: refs.headRef, sha: refs.headSha };
    });
    await repo.git.run(['update-ref', '--stdin'], {
      input: pulls
        .map(
          ({ number, branch, sha }) => `create refs/heads/${branch} ${sha}\ncreate refs/pull/${number}/head ${sha}\n`,
        )
        .join(''),
    });
    return pulls;
  });
}

import { found } from '../core/errors.ts';
import { editIssue, isPull } from '../core/issues.ts';
import { mergePull, updateBranch } from '../core/merge.ts';
import { openPull, pullAt, pullCommits, pullFiles, retarget, setPullState } from '../core/pulls.ts';
import { requestReviews } from '../core/reviews.ts';
import { created, noContent, Reply } from '../http/reply.ts';
import { type Call, commitAt, inState, ordered, page, passes, type Routes } from './call.ts';
import { fullPullJson, issueUrl, pullJson } from './render-issues.ts';
import { commitJson, fileJson, teamJson, userJson } from './render-repos.ts';

export const pullOf = (c: Call) => pullAt(c.repo, c.params.pull_number);

export const pullRoutes: Routes = {
  'GET ~/pulls': (c) => {
    // GitHub ignores a `head` that lacks its `owner:`.
    const [owner = '', branch] = (c.query.get('head') ?? '').split(':');
    const pulls = c.repo.issues.filter(isPull).filter(({ state, pull }) => {
      const headMatches =
        branch === undefined ||
        (pull.headRef === branch && pull.headRepo.owner.login.toLowerCase() === owner.toLowerCase());
      return inState(c, state) && headMatches && passes(c, 'base', pull.baseRef);
    });
    return page(c, ordered(c, pulls, passes(c, 'sort', 'created') ? 'desc' : 'asc'), (pull) => pullJson(c, pull));
  },
  'POST ~/pulls': async (c) => created(await fullPullJson(c, await openPull(c.w, c.repo, c.user, c.body), false)),
  'GET ~/pulls/{pull_number}': async (c) => {
    if (!c.accept.includes('diff')) return fullPullJson(c, pullOf(c));
    const { baseSha, headSha } = pullOf(c).pull;
    return new Reply(200, Buffer.from(`${await c.repo.git.run(['diff', `${baseSha}...${headSha}`])}\n`), {
      'content-type': 'text/plain; charset=utf-8',
    });
  },
  'PATCH ~/pulls/{pull_number}': async (c) => {
    const pull = pullOf(c);
    editIssue(c.w, pull, c.user, c.body);
    if (c.body.base) retarget(c.w, pull, c.user, c.body.base);
    if (c.body.state) await setPullState(c.w, pull, c.user, c.body.state);
    return fullPullJson(c, pull);
  },
  'GET ~/pulls/{pull_number}/files': async (c) =>
    page(c, await pullFiles(pullOf(c)), (file) => fileJson(c.w, c.repo, pullOf(c).pull.headSha, file)),
  'GET ~/pulls/{pull_number}/commits': async (c) =>
    page(c, await pullCommits(pullOf(c)), (commit) => commitJson(c.w, c.repo, commit)),
  'GET ~/pulls/{pull_number}/merge': (c) => found(pullOf(c).pull.merged) && noContent(),
  'PUT ~/pulls/{pull_number}/merge': async (c) => ({
    sha: await mergePull(c.w, pullOf(c), c.user, c.body),
    merged: true,
    message: 'Pull Request successfully merged',
  }),
  'PUT ~/pulls/{pull_number}/update-branch': async (c) => {
    await updateBranch(c.w, pullOf(c), c.user, c.body.expected_head_sha);
    return new Reply(202, { message: 'Updating pull request branch.', url: issueUrl(c.w, pullOf(c)) });
  },
  'GET ~/pulls/{pull_number}/requested_reviewers': (c) => ({
    users: pullOf(c).pull.reviewers.map((user) => userJson(c.w, user)),
    teams: pullOf(c).pull.teamReviewers.map((team) => teamJson(c.w, team)),
  }),
  'POST ~/pulls/{pull_number}/requested_reviewers': (c) => {
    requestReviews(c.w, pullOf(c), c.user, c.body.reviewers ?? [], c.body.team_reviewers ?? []);
    return created(pullJson(c, pullOf(c)));
  },
  'GET ~/commits/{commit_sha}/pulls': async (c) => {
    const sha = await commitAt(c, c.params.commit_sha);
    return page(
      c,
      c.repo.issues
        .filter(isPull)
        .filter(({ pull }) => [pull.headSha, pull.merged?.sha, ...(pull.merged?.brought ?? [])].includes(sha)),
      (pull) => pullJson(c, pull),
    );
  },
};

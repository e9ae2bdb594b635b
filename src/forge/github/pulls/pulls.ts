import { z } from 'zod';
import type { PullText } from '../../../domain/conventions/pull-text.ts';
import type { SquashMessage } from '../../../domain/conventions/squash.ts';
import { readSignature } from '../../../domain/posts/marker.ts';
import type { MergeMethod } from '../../../domain/pull/snapshot.ts';
import type { MergeResult } from '../../../domain/pull/steps.ts';
import { bodyOf } from '../../common/markdown.ts';
import type { NewPull, PullRequest } from '../../records.ts';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { readRepository } from '../repo/repository.ts';
import { newestPullsOf } from './branch-pull.ts';

const pull = z
  .object({
    number: z.number(),
    node_id: z.string(),
    state: z.string(),
    title: z.string(),
    body: z.string().nullable(),
    draft: z.boolean().default(false),
    user: z.object({ login: z.string() }).nullish(),
  })
  .transform(({ number, node_id, state, title, body, draft, user }): PullRequest => {
    return { number, id: node_id, open: state === 'open', draft, title, body: body ?? '', author: user?.login };
  });
const pulls = z.array(pull);

export function readPull(api: RepoApi, number: number): Promise<PullRequest> {
  return api.request('GET /repos/{owner}/{repo}/pulls/{pull_number}', { pull_number: number }, pull);
}

/** The branch's pull requests in all states, newest first. */
export async function pullsOfBranch(api: RepoApi, branch: string): Promise<PullRequest[]> {
  const { repo } = await readRepository(api);
  return api.paginate('GET /repos/{owner}/{repo}/pulls', { head: `${repo.owner}:${branch}`, state: 'all' }, pulls);
}

/** Searches all states first, so that a retry finds its pull request even if that was just merged or closed. */
export async function openPullOnce(api: RepoApi, wanted: NewPull): Promise<PullRequest> {
  const found = pickOwn(await newestPullsOf(api, wanted.branch), wanted.description.key);
  if (found) return found;
  const { branch: head, base, draft } = wanted;
  try {
    const fields = { head, base, draft, title: wanted.title(draft), body: bodyOf(api, wanted.description) };
    return await api.request('POST /repos/{owner}/{repo}/pulls', fields, pull);
  } catch (error) {
    if (!isRefusal(error, [422])) throw error;
    if (draft && /draft pull requests are not supported/i.test(error.detail)) {
      return openPullOnce(api, { ...wanted, draft: false });
    }
    const existing = pickOwn(await pullsOfBranch(api, head), wanted.description.key);
    if (existing) return existing;
    throw error;
  }
}

export async function editPull(
  api: RepoApi,
  number: number,
  fields: { title?: string; body?: string; state?: 'closed' },
): Promise<void> {
  await api.request('PATCH /repos/{owner}/{repo}/pulls/{pull_number}', { pull_number: number, ...fields }, pull);
}

/** `names` are logins, or teams as `org/team`. Returns the names that GitHub refused. */
export async function requestReviews(api: RepoApi, number: number, names: string[]): Promise<string[]> {
  const self = (await api.self()).toLowerCase();
  const refused: string[] = [];
  // Request one at a time, because one invalid name makes GitHub refuse the whole request.
  for (const name of names.filter((each) => each.toLowerCase() !== self)) {
    const [login = '', team] = name.split('/');
    const fields = team ? { team_reviewers: [team] } : { reviewers: [login] };
    const route = 'POST /repos/{owner}/{repo}/pulls/{pull_number}/requested_reviewers';
    if (!(await tolerate([404, 422], api.request(route, { pull_number: number, ...fields }, pull)))) refused.push(name);
  }
  return refused;
}

/** GitHub runs the mutations of one request in order, so reviewers are notified with the new text. */
export async function markReady(api: RepoApi, { id }: PullRequest, text: PullText = {}): Promise<void> {
  if (!text.title && !text.body) return mutate(api, 'markPullRequestReadyForReview', { pullRequestId: id });
  const mutation = `mutation($edit: UpdatePullRequestInput!, $id: ID!) {
    edited: updatePullRequest(input: $edit) { clientMutationId }
    ready: markPullRequestReadyForReview(input: {pullRequestId: $id}) { clientMutationId } }`;
  const done = z.object({ edited: z.object({}), ready: z.object({}) });
  await api.graphql(mutation, { id, edit: { pullRequestId: id, ...text } }, done);
}

export function dequeue(api: RepoApi, { id }: PullRequest): Promise<void> {
  return mutate(api, 'dequeuePullRequest', { id });
}

/** GitHub refuses the merge if the pull request's head is no longer `head`. */
export async function mergePull(
  api: RepoApi,
  number: number,
  head: string,
  method: MergeMethod,
  { subject, body }: SquashMessage = {},
): Promise<MergeResult> {
  try {
    const fields = { sha: head, merge_method: method, commit_title: subject, commit_message: body };
    const { sha } = await api.request(
      'PUT /repos/{owner}/{repo}/pulls/{pull_number}/merge',
      { pull_number: number, ...fields },
      z.object({ merged: z.literal(true), sha: z.string() }),
    );
    return { kind: 'merged', sha };
  } catch (error) {
    if (!isRefusal(error, [403, 404, 405, 409, 422])) throw error;
    return { kind: 'refused', reason: error.detail };
  }
}

export async function enqueuePull(api: RepoApi, number: number, head: string): Promise<MergeResult> {
  try {
    await mutate(api, 'enqueuePullRequest', {
      pullRequestId: (await readPull(api, number)).id,
      expectedHeadOid: head,
    });
    return { kind: 'queued' };
  } catch (error) {
    if (!isRefusal(error, [422])) throw error;
    return { kind: 'refused', reason: error.detail };
  }
}

/** Another Gru home may have used the same branch name before. Its closed pull request has a different key. */
function pickOwn(found: PullRequest[], key: string): PullRequest | undefined {
  const isOurs = ({ body }: PullRequest): boolean => (readSignature(body)?.marker?.key ?? key) === key;
  return found.find(({ open }) => open) ?? found.find(isOurs);
}

async function mutate(api: RepoApi, name: string, input: object): Promise<void> {
  const type = `${name[0]?.toUpperCase()}${name.slice(1)}Input`;
  const mutation = `mutation($input: ${type}!) { result: ${name}(input: $input) { clientMutationId } }`;
  await api.graphql(mutation, { input }, z.object({ result: z.object({}) }));
}

import { invalid } from '../core/errors.ts';
import { openPulls } from '../core/issues.ts';
import type { Pull } from '../model.ts';
import { issueNodeId } from '../rest/render-issues.ts';
import { allRepos, fullName } from '../world.ts';
import type { ApiRequest } from './api.ts';
import { Reply, refused } from './reply.ts';

// For a moment after GitHub has made a pull request, parts of GitHub do not know it.

/** The refusal of a write to such a pull request. */
export function refuseNewPull(call: ApiRequest): Reply | undefined {
  const isGraphql = call.path === '/graphql';
  const [, name, number] = /^\/repos\/([^/]+\/[^/]+)\/(?:issues|pulls)\/(\d+)/.exec(call.path) ?? [];
  const target = unindexed(call, 'writes').find((each) =>
    isGraphql
      ? call.text.split(/[^\w-]/).includes(issueNodeId(each))
      : fullName(each.repo) === name && each.number === Number(number),
  );
  const left = target?.pull.unindexed;
  if (!left) return undefined;
  left.writes -= 1;
  const message = `Could not resolve to a node with the global id of '${issueNodeId(target)}'.`;
  if (isGraphql) return new Reply(200, { data: null, errors: [{ type: 'NOT_FOUND', message }] });
  return refused(invalid('Issue', 'data', 'unprocessable', left.writes % 2 === 0 ? message : 'Issue not found'));
}

/** Takes such a pull request out of the answer to a query that asks one repository for it by number. */
export function hideNewPull(call: ApiRequest, reply: Reply): Reply {
  if (call.path !== '/graphql') return reply;
  const body = reply.body as { data?: { repository?: Record<string, { number?: number } | null> }; errors?: object[] };
  for (const { repo, number, pull } of unindexed(call, 'reads')) {
    const fields = body.data?.repository ?? {};
    const field = Object.keys(fields).find((key) => fields[key]?.number === number);
    if (!field || !pull.unindexed || !call.text.includes(repo.name)) continue;
    pull.unindexed.reads -= 1;
    fields[field] = null;
    const message = `Could not resolve to a PullRequest with the number of ${number}.`;
    body.errors = [...(body.errors ?? []), { type: 'NOT_FOUND', path: ['repository', field], message }];
  }
  return reply;
}

function unindexed({ w, token }: ApiRequest, kind: 'writes' | 'reads'): Pull[] {
  if (token.exempt || w.switches.newPullRefusedWrites + w.switches.newPullMissedReads === 0) return [];
  return allRepos(w)
    .flatMap(openPulls)
    .filter(({ pull }) => (pull.unindexed?.[kind] ?? 0) > 0);
}

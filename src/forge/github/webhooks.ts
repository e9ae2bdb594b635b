import { z } from 'zod';
import { hostFor } from '../../config/hosts.ts';
import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Hint } from '../../domain/queue/watch.ts';
import type { Delivery } from '../records.ts';

const numbered = z.object({ number: z.int().positive() });
const ref = z.string().max(1000);

const origin = z.object({
  repository: z.object({ html_url: z.url(), full_name: z.string().regex(/^[^/\s]{1,100}\/[^/\s]{1,100}$/) }),
});

const onIssue = z.object({ issue: numbered }).transform(({ issue }) => hint([issue.number], []));
const onPull = z.object({ pull_request: numbered }).transform(({ pull_request }) => hint([pull_request.number], []));

const run = z.object({
  status: z.string().nullish(),
  head_sha: ref,
  head_branch: ref.nullish(),
  check_suite: z.object({ head_branch: ref.nullish() }).nullish(),
  pull_requests: z.array(numbered.nullable()).nullish(),
});

/** Each look costs quota, and a check that has only begun decides nothing. */
const endedRun = run.transform(({ status, head_sha, head_branch, check_suite, pull_requests }) =>
  status === 'completed'
    ? hint(
        (pull_requests ?? []).flatMap((pull) => pull?.number ?? []),
        [head_sha, head_branch ?? check_suite?.head_branch],
      )
    : undefined,
);

const EVENTS: Record<string, z.ZodType<Hint | undefined>> = {
  issues: onIssue,
  issue_comment: onIssue,
  pull_request: onPull,
  pull_request_review: onPull,
  pull_request_review_comment: onPull,
  pull_request_review_thread: onPull,
  check_run: z.object({ check_run: endedRun }).transform(({ check_run }) => check_run),
  check_suite: z.object({ check_suite: endedRun }).transform(({ check_suite }) => check_suite),
  workflow_run: z.object({ workflow_run: endedRun }).transform(({ workflow_run }) => workflow_run),
  status: z
    .object({ state: z.string(), sha: ref, branches: z.array(z.object({ name: ref })).default([]) })
    .transform(({ state, sha, branches }) =>
      state === 'pending' ? undefined : hint([], [sha, ...branches.map(({ name }) => name)]),
    ),
  push: z
    .object({ ref, before: ref })
    .transform(({ ref, before }) => (ref.startsWith('refs/heads/') ? hint([], [ref, before]) : undefined)),
  merge_group: z
    .object({ merge_group: z.object({ head_sha: ref, head_ref: ref }) })
    .transform(({ merge_group }) => hint([], [merge_group.head_sha, merge_group.head_ref])),
};

const QUEUE_BRANCH = /^gh-readonly-queue\/.+\/pr-(\d{1,15})-[0-9a-f]+$/;

/** Takes only numbers and refs from a payload, never its text. Undefined if it gives no Minion a reason to look. */
export function readDelivery(event: string, payload: unknown, config: Config): Delivery | undefined {
  const schema = Object.hasOwn(EVENTS, event) ? EVENTS[event] : undefined;
  const hint = schema && parse(schema, payload, event);
  if (!hint) return undefined;
  const { html_url, full_name } = parse(origin, payload, event).repository;
  const [owner = '', name = ''] = full_name.split('/');
  return { repo: { host: hostFor(config, new URL(html_url).host).host, owner, name }, hint };
}

/** A merge queue's branch stands for the pull request in its name. */
function hint(numbers: number[], refs: (string | null | undefined)[]): Hint {
  const names = refs.flatMap((each) => each?.replace(/^refs\/heads\//, '') ?? []);
  const queued = names.flatMap((name) => QUEUE_BRANCH.exec(name)?.[1] ?? []).map(Number);
  return { numbers: [...numbers, ...queued], refs: names };
}

function parse<T>(schema: z.ZodType<T>, payload: unknown, event: string): T {
  const result = schema.safeParse(payload);
  if (result.success) return result.data;
  const field = result.error.issues[0]?.path.join('.') || 'body';
  throw new GruError('refused', `This ${event} delivery has no valid ${field}. Send GitHub's payload unchanged.`);
}

import { createHmac, randomUUID } from 'node:crypto';
import { ZERO } from './core/git.ts';
import { isPull } from './core/issues.ts';
import { type Description, loadDescription } from './http/openapi.ts';
import { checkJson, statusJson } from './rest/render-checks.ts';
import {
  commentJson,
  fullPullJson,
  issueJson,
  labelJson,
  pullJson,
  reviewCommentJson,
  reviewJson,
} from './rest/render-issues.ts';
import { apiUrl, commitJson, repoJson, userJson, webUrl } from './rest/render-repos.ts';
import { fullName, type Happening, type World } from './world.ts';

export type WebhookOptions = { url: string; secret?: string; repo?: string; events?: string[] };
export type Delivery = { id: string; event: string; action?: string; body: string; status?: number };

const ACTIONS = {
  issues: 'opened edited closed reopened labeled unlabeled deleted',
  issue_comment: 'created edited deleted',
  pull_request:
    'opened edited closed reopened labeled unlabeled synchronize ready_for_review converted_to_draft enqueued dequeued',
  pull_request_review: 'submitted dismissed',
  pull_request_review_comment: 'created edited',
  check_run: 'created completed',
  status: '',
  push: '',
};
const DEQUEUE_REASONS: Record<string, string> = {
  manual: 'MANUAL',
  merged: 'MERGE',
  merge_conflict: 'MERGE_CONFLICT',
  failed_checks: 'CI_FAILURE',
};

// The description never changes, so every stand-in in a process shares its compiled validators.
let description: Description | undefined;

/** Sends signed deliveries, one at a time and never again unless asked. */
export function addWebhook(w: World, { url, secret, repo, events }: WebhookOptions) {
  if (!['127.0.0.1', 'localhost', '[::1]'].includes(new URL(url).hostname))
    throw new Error(`Webhooks go only to loopback, not to ${url}.`);
  const deliveries: Delivery[] = [];
  const pending = { lose: 0, double: 0, reorder: 0 };
  const take = (fault: keyof typeof pending) => pending[fault] > 0 && pending[fault]-- > 0;
  let overtaken: Delivery | undefined;
  let line: Promise<unknown> = Promise.resolve();

  async function deliver(delivery: Delivery): Promise<void> {
    const headers = {
      'content-type': 'application/json',
      'user-agent': 'GitHub-Hookshot/stand-in',
      'x-github-event': delivery.event,
      'x-github-delivery': delivery.id,
      'x-github-enterprise-host': w.host,
      ...(secret && {
        'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(delivery.body).digest('hex')}`,
      }),
    };
    const response = await fetch(url, {
      method: 'POST',
      headers,
      body: delivery.body,
      redirect: 'manual',
      signal: AbortSignal.timeout(10_000),
    }).catch(() => undefined);
    await response?.body?.cancel();
    delivery.status = response?.status ?? 0;
  }
  async function dispatch(delivery: Delivery): Promise<void> {
    deliveries.push(delivery);
    const wrong = problemOf(delivery);
    if (wrong) w.violations.push(`${nameOf(delivery.event, delivery.action)}: ${wrong}`);
    if (w.stopped || take('lose')) return;
    if (!overtaken && take('reorder')) {
      overtaken = delivery;
      return;
    }
    await deliver(delivery);
    if (take('double')) await deliver(delivery);
    if (overtaken) await deliver(overtaken);
    overtaken = undefined;
  }
  function listener(happening: Happening): void {
    const { event, action } = happening;
    if ((repo && repo !== fullName(happening.repo)) || (events && !events.includes(event))) return;
    const sent = Promise.all([payload(w, happening), line]).then(([body]) =>
      dispatch({ id: randomUUID(), event, action, body: JSON.stringify(body) }),
    );
    line = sent.catch(() => {});
    w.background(() => sent);
  }
  w.listeners.push(listener);
  const fault =
    (name: keyof typeof pending) =>
    (times = 1) => {
      pending[name] = times;
    };
  return {
    deliveries,
    redeliver: deliver,
    lose: fault('lose'),
    double: fault('double'),
    /** The next delivery arrives after the one that follows it. */
    reorder: fault('reorder'),
    remove() {
      w.listeners = w.listeners.filter((each) => each !== listener);
    },
  };
}

const nameOf = (event: string, action?: string) =>
  `WEBHOOK ${action ? `${event}-${action}` : event}`.replaceAll('_', '-');

function problemOf({ event, action, body }: Delivery): string | undefined {
  description ??= loadDescription(
    Object.entries(ACTIONS).flatMap(([name, actions]) => actions.split(' ').map((each) => nameOf(name, each))),
  );
  const schema = description.operations[nameOf(event, action)]?.body;
  return schema ? description.problem(schema, JSON.parse(body)) : 'not described';
}

async function payload(
  w: World,
  { event, action, repo, sender, issue, label, comment, review, reviewComment, check, status, push }: Happening,
) {
  const v = { w, user: sender };
  const common = {
    action,
    repository: repoJson(w, repo),
    sender: userJson(w, sender),
    changes: action === 'edited' ? (comment ?? reviewComment ?? issue)?.changes : undefined,
    label: label && labelJson(w, repo, label),
  };
  if (check)
    return {
      ...common,
      check_run: {
        ...checkJson(w, repo, check),
        check_suite: {
          id: check.suite.id,
          head_sha: check.suite.sha,
          head_branch: check.suite.branch,
          pull_requests: checkJson(w, repo, check).pull_requests,
        },
      },
    };
  if (status) {
    const branches = [...repo.refs]
      .filter(([ref, sha]) => sha === status.sha && ref.startsWith('refs/heads/'))
      .map(([ref, sha]) => ({
        name: ref.slice(11),
        commit: { sha, url: `${apiUrl(w, repo)}/commits/${sha}` },
        protected: false,
      }));
    return {
      ...common,
      ...statusJson(w, repo, status.sha, status),
      sha: status.sha,
      name: fullName(repo),
      branches,
      commit: commitJson(w, repo, await repo.git.commit(status.sha)),
    };
  }
  if (push) {
    const compare = `${webUrl(w, repo)}/compare/${push.before}...${push.after}`;
    return {
      ...common,
      ...push,
      created: push.before === ZERO,
      deleted: push.after === ZERO,
      base_ref: null,
      compare,
      commits: [],
      head_commit: null,
      pusher: { name: sender.login },
    };
  }
  if (!issue) return common;
  if (!isPull(issue) || event === 'issue_comment')
    return { ...common, issue: issueJson(v, issue), comment: comment && commentJson(v, issue, comment) };
  if (review)
    return {
      ...common,
      pull_request: pullJson(v, issue),
      review: { ...reviewJson(v, issue, review), state: review.state.toLowerCase() },
    };
  if (reviewComment)
    return { ...common, pull_request: pullJson(v, issue), comment: await reviewCommentJson(v, issue, reviewComment) };
  const moved = action === 'synchronize' && { before: issue.pull.previousHead, after: issue.pull.headSha };
  const reason = action === 'dequeued' ? DEQUEUE_REASONS[issue.events.at(-1)?.reason ?? ''] : undefined;
  return { ...common, ...moved, reason, number: issue.number, pull_request: await fullPullJson(v, issue, false) };
}

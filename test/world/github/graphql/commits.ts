import { needChecks } from '../core/access.ts';
import { latestIn, latestStatuses, listedChecks, suiteState, suitesOf, verdicts } from '../core/checks.ts';
import type { Commit, Person } from '../core/git.ts';
import { policyFor } from '../core/rules.ts';
import type { Check, Repo, Status, Suite } from '../model.ts';
import { checkUrl } from '../rest/render-checks.ts';
import { appJson, userByEmail, webUrl } from '../rest/render-repos.ts';
import { iso, nodeId } from '../world.ts';
import { type Args, type Context, connection, type Node, upper } from './context.ts';
import { actorNode } from './issues.ts';
import { locate } from './queries.ts';

const CHECK_STATES = [
  'ACTION_REQUIRED',
  'CANCELLED',
  'COMPLETED',
  'FAILURE',
  'IN_PROGRESS',
  'NEUTRAL',
  'PENDING',
  'QUEUED',
  'SKIPPED',
  'STALE',
  'STARTUP_FAILURE',
  'SUCCESS',
  'TIMED_OUT',
  'WAITING',
];
const STATUS_STATES = ['ERROR', 'EXPECTED', 'FAILURE', 'PENDING', 'SUCCESS'];

export function commitNode(x: Context, repo: Repo, sha: string): Node {
  const read = (pick: (commit: Commit, args: Args) => unknown) => async (args: Args) =>
    pick(await repo.git.commit(sha), args);
  const person = ({ name, email, date }: Person) => ({
    name,
    email,
    date: iso(date),
    user: () => actorNode(x, userByEmail(x.w, email)),
  });
  return {
    __typename: 'Commit',
    id: nodeId('C', sha),
    oid: sha,
    abbreviatedOid: sha.slice(0, 7),
    url: `${webUrl(x.w, repo)}/commit/${sha}`,
    pushedDate: null,
    message: read((commit) => commit.message),
    messageHeadline: read((commit) => commit.message.split('\n')[0]),
    messageBody: read((commit) => commit.message.split('\n').slice(1).join('\n').trim()),
    committedDate: read((commit) => iso(commit.committer.date)),
    authoredDate: read((commit) => iso(commit.author.date)),
    author: read((commit) => person(commit.author)),
    committer: read((commit) => person(commit.committer)),
    authors: read((commit, args) => connection(x, [commit.author], args, person)),
    parents: read((commit, args) => connection(x, commit.parents, args, (parent) => commitNode(x, repo, parent))),
    tree: read((commit) => ({ oid: commit.tree })),
    signature: read(
      ({ signature }) =>
        signature && {
          __typename: signature.includes('SSH SIGNATURE') ? 'SshSignature' : 'GpgSignature',
          isValid: true,
          state: 'VALID',
          signature,
        },
    ),
    statusCheckRollup: () => rollupNode(x, repo, sha),
    status: () => {
      const statuses = latestStatuses(repo, sha);
      const state = ['error', 'failure', 'pending', 'success'].find((each) =>
        statuses.some((status) => status.state === each),
      );
      return state && { state: upper(state), contexts: statuses.map((status) => statusNode(x, repo, status)) };
    },
    checkSuites: (args: Args) => {
      needChecks(x.token);
      return connection(x, suitesOf(repo, sha), args, (suite) => suiteNode(x, repo, suite));
    },
  };
}

export function rollupNode(x: Context, repo: Repo, sha: string): Node | null {
  const results = [...verdicts(repo, sha).values()];
  if (results.length === 0) return null;
  const [checks, statuses] = [listedChecks(repo, sha), latestStatuses(repo, sha)];
  const counts = (states: string[], seen: string[]) =>
    states.map((state) => ({ state, count: seen.filter((each) => upper(each) === state).length }));
  return {
    id: nodeId('SCR', sha),
    state: results.includes('failed') ? 'FAILURE' : results.includes('pending') ? 'PENDING' : 'SUCCESS',
    commit: () => commitNode(x, repo, sha),
    contexts: (args: Args) => ({
      ...connection(x, [...checks, ...statuses], args, async (item) =>
        'suite' in item ? checkNode(x, repo, item) : statusNode(x, repo, item),
      ),
      checkRunCount: checks.length,
      statusContextCount: statuses.length,
      checkRunCountsByState: () =>
        counts(
          CHECK_STATES,
          checks.map((check) => check.conclusion ?? check.status),
        ),
      statusContextCountsByState: () =>
        counts(
          STATUS_STATES,
          statuses.map((status) => status.state),
        ),
    }),
  };
}

function checkNode(x: Context, repo: Repo, check: Check): Node {
  needChecks(x.token);
  const url = checkUrl(x.w, repo, check);
  return {
    __typename: 'CheckRun',
    id: nodeId('CR', check.id),
    databaseId: check.id,
    name: check.name,
    status: upper(check.status),
    conclusion: upper(check.conclusion),
    startedAt: iso(check.startedAt),
    completedAt: iso(check.completedAt),
    url,
    permalink: url,
    detailsUrl: check.detailsUrl ?? url,
    externalId: null,
    title: check.output.title,
    summary: check.output.summary,
    text: check.output.text,
    isRequired: isRequired(x, repo, check.name),
    checkSuite: () => suiteNode(x, repo, check.suite),
    annotations: (args: Args) =>
      connection(x, check.annotations, args, (each) => ({
        path: each.path,
        message: each.message,
        title: each.title,
        rawDetails: null,
        annotationLevel: upper(each.annotation_level),
        location: { start: { line: each.start_line, column: null }, end: { line: each.end_line, column: null } },
      })),
  };
}

function suiteNode(x: Context, repo: Repo, suite: Suite): Node {
  const { run } = suite;
  const { status, conclusion } = suiteState(suite);
  const app = appJson(x.w, suite.app);
  const times = { createdAt: iso(suite.createdAt), updatedAt: iso(run?.updatedAt ?? suite.createdAt) };
  return {
    ...times,
    id: nodeId('CS', suite.id),
    databaseId: suite.id,
    status: upper(status),
    conclusion: upper(conclusion),
    app: { id: app.node_id, databaseId: app.id, slug: app.slug, name: app.name },
    commit: () => commitNode(x, repo, suite.sha),
    checkRuns: (args: Args) => connection(x, latestIn(suite), args, (check) => checkNode(x, repo, check)),
    workflowRun: run && {
      ...times,
      id: nodeId('WFR', run.id),
      databaseId: run.id,
      runNumber: run.number,
      runAttempt: run.attempt,
      event: run.event,
      url: `${webUrl(x.w, repo)}/actions/runs/${run.id}`,
      workflow: { id: nodeId('W', run.workflow.id), databaseId: run.workflow.id, name: run.workflow.name },
    },
  };
}

function statusNode(x: Context, repo: Repo, status: Status): Node {
  const { id, context, description, targetUrl } = status;
  return {
    __typename: 'StatusContext',
    id: nodeId('SC', id),
    context,
    description,
    targetUrl,
    state: upper(status.state),
    createdAt: iso(status.createdAt),
    creator: () => actorNode(x, status.user),
    isRequired: isRequired(x, repo, context),
  };
}

function isRequired(x: Context, repo: Repo, name: string) {
  return ({ pullRequestId, pullRequestNumber }: Args) => {
    const pull = (pullRequestId ? locate(x, pullRequestId).issue : repo.issues[pullRequestNumber - 1])?.pull;
    if (!pull) throw new Error('A pull request ID or pull request number is required.');
    return policyFor(repo, pull.baseRef).checks.includes(name);
  };
}

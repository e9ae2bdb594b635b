import { expect } from 'vitest';
import type { Phase } from '../../src/domain/minion/status.ts';
import type { Summary } from '../../src/domain/minion/summary.ts';
import type { Act, Run } from '../world/fake-agent/index.ts';
import type { GitHubStandIn } from '../world/github/index.ts';
import { play } from '../world/shop.ts';
import type { Home } from './home.ts';
import { eventually, untilStatus } from './waiting.ts';

export { eventually };

/** `nth` counts this task's runs from 1. Returning nothing plays the shop's usual part. */
export type Part = (run: Run, nth: number) => Act | undefined | Promise<Act | undefined> | Promise<void> | void;

export interface ScenarioOptions {
  github: GitHubStandIn;
  home: Home;
  repo: string;
  issue?: { title?: string; body?: string; labels?: string[] };
  /** Makes it a pull request, of the branch `theirs`, and not an issue. */
  pull?: { files: Record<string, string>; fork?: boolean; draft?: boolean };
  /** Who files it. */
  author?: string;
  /** What the agent does, by task. */
  agent?: Record<string, Part>;
}

export type Scenario = Awaited<ReturnType<typeof createScenario>>;

/** Something that a test holds shut, such as an agent that it wants to find at work. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/**
 * The status of a Minion that waits in a phase. Where two waits share a phase, `detail` tells them apart: prefer a name
 * or a number from the reason to its wording.
 */
export function waiting(phase: Phase, detail?: string | RegExp): Partial<Summary> {
  if (detail === undefined) return { state: 'waiting', phase };
  const reason = detail instanceof RegExp ? expect.stringMatching(detail) : expect.stringContaining(detail);
  return { state: 'waiting', phase, reason };
}

/** The pull request has passed the merge gate, and the Minion waits for a person. */
export const READY = waiting('ready');

/** The status of a Minion that is blocked, and has now been parked `turn` times. An earlier block does not match. */
export const blocked = (turn: number): Partial<Summary> => ({
  state: 'blocked',
  ask: expect.objectContaining({ turn }),
});

export const done = (summary: string, more: object = {}) => ({ outcome: 'done', summary, ...more });

/** A shell command that writes files and commits them. */
export function commit(files: Record<string, string>, subject = 'Change things') {
  const writes = Object.entries(files).map(
    ([path, text]) =>
      `mkdir -p "$(dirname '${path}')" && echo '${Buffer.from(text).toString('base64')}' | base64 -d > '${path}'`,
  );
  return [...writes, 'git add -A', `git commit -qm "[minion:$GRU_MINION_ID] ${subject}"`].join(' && ');
}

async function openPull(
  { github, repo, author = 'maintainer' }: ScenarioOptions,
  pull: NonNullable<ScenarioOptions['pull']>,
  text: { title: string; body: string },
) {
  const { files, fork, draft } = pull;
  const where = fork ? (await github.as(author).post(`/repos/${repo}/forks`, {})).full_name : repo;
  await github.commit(where, 'theirs', files, { as: author, message: 'Their change' });
  const head = `${where.split('/')[0]}:theirs`;
  const { title, body } = text;
  return github
    .as(author)
    .post(`/repos/${repo}/pulls`, { title, body, head, base: 'main', draft, maintainer_can_modify: fork });
}

/** One issue, its Minion, and what a test sees and does as the maintainer. */
export async function createScenario(options: ScenarioOptions) {
  const { github, home, repo, issue, author = 'maintainer', agent = {} } = options;
  const root = `/repos/${repo}`;
  const maintainer = github.as('maintainer');
  const text = { title: 'Write a note', body: 'Any will do.', ...issue };
  const { number } = await (options.pull
    ? openPull(options, options.pull, text)
    : github.as(author).post(`${root}/issues`, text));
  const ref = `${repo}#${number}`;
  const workflowId = `gru/minion/${github.host}/${ref}`.toLowerCase();
  const runs: Run[] = [];

  const handle = async () => (await home.temporal()).workflow.getHandle(workflowId);
  const status = async () => (await (await handle()).describe()).memo?.minion as Summary;
  let opened: number | undefined = options.pull && number;
  // Remembered, so that the maintainer can go on while Temporal is down.
  const prNumber = async () => {
    opened ??= (await untilStatus(home, status, { pr: expect.any(Number) })).pr as number;
    return opened;
  };
  const pull = async () => maintainer.get(`${root}/pulls/${await prNumber()}`);
  const prLabels = async () => (await pull()).labels.map(({ name }: { name: string }) => name).sort();
  const until = (wanted: Partial<Summary>) => untilStatus(home, status, wanted);
  async function isInMergeQueue(): Promise<boolean> {
    const [owner, name] = repo.split('/');
    const query = `{ repository(owner: "${owner}", name: "${name}") { pullRequest(number: ${await prNumber()}) { isInMergeQueue } } }`;
    return (await maintainer.graphql(query)).repository.pullRequest.isInMergeQueue;
  }

  return {
    repo,
    root,
    number,
    ref,
    workflowId,
    maintainer,
    /** The parts can be changed as the scenario goes. */
    agent,
    runs,
    tasks: () => runs.map(({ task }) => task),
    owns: (run: Run) => run.cwd.includes(`/${repo}/minion/issue-${number}-`),
    async direct(run: Run): Promise<Act> {
      runs.push(run);
      const nth = runs.filter(({ task }) => task === run.task).length;
      return (await agent[run.task]?.(run, nth)) ?? play(run.task, run.prompt);
    },

    /** Runs `gru start-minion`, and returns the ID. */
    async start(...flags: string[]) {
      const { exitCode, stdout, stderr } = await home.gru([
        ...(options.pull ? ['adopt', '--detach'] : ['start-minion']),
        ref,
        ...flags,
      ]);
      expect(exitCode, stderr).toBe(0);
      return stdout.split(' ')[0] as string;
    },
    handle,
    status,
    until,
    /** Waits for the label first, since a Minion that was not asked to merge waits in the same phase. */
    async untilNeedsReview() {
      await eventually(async () => expect(await prLabels()).toContain('gru:needs-human-review'));
      return until(READY);
    },
    /** Waits for GitHub first, since the Minion also waits in the phase `merge` before it queues the pull request. */
    async untilInMergeQueue() {
      await eventually(async () => expect(await isInMergeQueue()).toBe(true));
      return until(waiting('merge'));
    },
    untilRuns: (task: string, count = 1) =>
      eventually(() => {
        const found = runs.filter((run) => run.task === task)[count - 1];
        if (!found)
          throw new Error(`${ref} has had the runs [${runs.map((run) => run.task)}]. Wanted ${count} of ${task}`);
        return found;
      }),

    /** These wait until there is a pull request. */
    prNumber,
    pull,
    prComments: async () => maintainer.list(`${root}/issues/${await prNumber()}/comments`),
    threadComments: async () => maintainer.list(`${root}/pulls/${await prNumber()}/comments`),
    prLabels,
    isInMergeQueue,
    commentOnPr: async (body: string, as = 'maintainer') =>
      github.as(as).post(`${root}/issues/${await prNumber()}/comments`, { body }),
    review: async (event: string, body = '', comments: object[] = [], as = 'maintainer') =>
      github.as(as).post(`${root}/pulls/${await prNumber()}/reviews`, { event, body, comments }),

    pulls: () => maintainer.list(`${root}/pulls?state=all`),
    issue: () => maintainer.get(`${root}/issues/${number}`),
    labels: async () => (await maintainer.list(`${root}/issues/${number}/labels`)).map(({ name }) => name).sort(),
    comments: () => maintainer.list(`${root}/issues/${number}/comments`),
    comment: (body: string, as = 'maintainer') => github.as(as).post(`${root}/issues/${number}/comments`, { body }),
    label: (name: string, as = 'maintainer') =>
      github.as(as).post(`${root}/issues/${number}/labels`, { labels: [name] }),
    /** Comments, and waits for Gru's reaction. */
    async command(body: string, on: number = number) {
      const { id } = await maintainer.post(`${root}/issues/${on}/comments`, { body });
      return eventually(async () => {
        const reactions = await maintainer.list(`${root}/issues/comments/${id}/reactions`);
        expect(reactions).toHaveLength(1);
        return reactions[0].content as string;
      });
    },
    /** A file's text on GitHub, by default on the default branch. */
    async file(path: string, at?: string) {
      const { content } = await maintainer.get(`${root}/contents/${path}${at ? `?ref=${at}` : ''}`);
      return Buffer.from(content, 'base64').toString();
    },
    checkout: async () => home.path('work', `@${github.host}`, repo, (await status()).branch, 'checkout'),
  };
}

/** The scenario's pull request as a maintainer sees it: its files' names, and its commits, oldest first. */
export async function changeOf({ maintainer, root, prNumber }: Scenario) {
  const pull = `${root}/pulls/${await prNumber()}`;
  const [files, commits] = await Promise.all([maintainer.list(`${pull}/files`), maintainer.list(`${pull}/commits`)]);
  return {
    files: files.map(({ filename }) => filename as string).sort(),
    subjects: commits.map(({ commit }) => commit.message.split('\n')[0] as string),
    commits,
  };
}

/** Adds a ruleset, by default for the default branch. */
export const addRules = ({ maintainer, root }: Scenario, rules: object[], include = '~DEFAULT_BRANCH') =>
  maintainer.post(`${root}/rulesets`, {
    name: include,
    enforcement: 'active',
    conditions: { ref_name: { include: [include], exclude: [] } },
    rules,
  });

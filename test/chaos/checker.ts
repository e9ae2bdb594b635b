import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { type Arena, until } from './arena.ts';
import { checkPublished, checkWords } from './content-checks.ts';
import { checkLanding, leftOfBatches } from './landing-checks.ts';
import type { Account } from './plots.ts';
import { agentsOf, processTable } from './processes.ts';

// Reads GitHub, git and the process table. It imports nothing of Gru's, and asks it nothing.

export const PROMISES = [
  'nothing lost',
  'nothing twice',
  'nothing unchecked',
  'no strangers',
  'no dead end',
  'waiting is free',
  'only what was meant',
  "a person's word",
] as const;

export interface Breach {
  promise: (typeof PROMISES)[number];
  what: string;
}

export type Git = (...args: string[]) => Promise<string>;

const MARKER = /<!-- gru:v1 key=(\S+)(?: answers=(\S+))? -->/;
/** The polls of each repository that the Lab is watched for, once all is quiet. */
const QUIET_POLLS = 4;

export async function check(arena: Arena, accounts: Account[]): Promise<Breach[]> {
  const breaches = [...arena.shared].map(
    (worktree): Breach => ({ promise: 'nothing twice', what: `Two agents were in ${worktree}` }),
  );
  // The last batch is closed only after its members have ended.
  await until(
    async () => (await Promise.all(arena.repos.map((repo) => leftOfBatches(arena, repo)))).flat().length === 0,
    60_000,
  );
  breaches.push(...(await checkWaiting(arena)));
  const ledger = (await readFile(arena.ledger, 'utf8')).split('\n').map((line) => line.split(' '));
  for (const repo of arena.repos) {
    const clone = join(arena.dir, 'checked', repo);
    await gitIn(arena.dir)('clone', '--quiet', '--mirror', arena.github.cloneUrl(repo), clone);
    const git = gitIn(clone);
    if (await git('log', '--all', '--format=%h', '-G', 'CANARY|ghp_'))
      breaches.push({ promise: 'no strangers', what: `In ${repo}, an agent was given a stranger's words or a token` });
    for (const what of await checkPublished(arena, git))
      breaches.push({ promise: 'only what was meant', what: `In ${repo}, ${what}` });
    for (const [promise, what] of await checkLanding(arena, repo, git))
      breaches.push({ promise, what: `In ${repo}, ${what}` });
    const pulls = await arena.github.as('maintainer').list(`/repos/${repo}/pulls?state=all`);
    for (const account of accounts.filter((each) => each.repo === repo)) {
      const own = pulls.filter(({ head }) => head.ref.startsWith(`minion/issue-${account.issue}-`));
      const tokens = ledger.flatMap(
        ([where, issue, token]) => (where === repo && Number(issue) === account.issue && token) || [],
      );
      for (const [promise, what] of await checkIssue(arena, account, own, tokens, git))
        breaches.push({ promise, what: `${repo}#${account.issue} (${account.plot}): ${what}` });
    }
  }
  return breaches;
}

async function checkIssue(
  { github, home }: Arena,
  account: Account,
  pulls: { number: number; title: string; body: string; merged_at: string | null; head: { sha: string } }[],
  tokens: string[],
  git: Git,
) {
  const found: [Breach['promise'], string][] = [];
  const [maintainer, root] = [github.as('maintainer'), `/repos/${account.repo}`];
  const labelsOf = async (number: number) =>
    (await maintainer.list(`${root}/issues/${number}/labels`)).map(({ name }) => name);
  const places = [`issues/${account.issue}`, ...pulls.flatMap(({ number }) => [`issues/${number}`, `pulls/${number}`])];
  const posts = await Promise.all(
    places.map(async (place) =>
      (await maintainer.list(`${root}/${place}/comments`)).filter(({ user }) => user.login === 'gru-bot'),
    ),
  );
  const events = posts[0]?.flatMap(({ body }) => /event: minion:(\w+)/.exec(body)?.[1] ?? []) ?? [];
  const merged = pulls.find(({ merged_at }) => merged_at);

  if (pulls.length > 1) found.push(['nothing twice', `It has ${pulls.length} pull requests`]);
  if (events.filter((event) => event === 'claim').length > 1)
    found.push(['nothing twice', 'It was claimed more than once']);
  for (const keys of posts.map((each) => each.map(({ body }) => MARKER.exec(body)?.[1])))
    if (new Set(keys).size < keys.length) found.push(['nothing twice', `A comment was posted twice, among ${keys}`]);
  const answered = posts.flat().flatMap(({ body }) => MARKER.exec(body)?.[2]?.split(',') ?? []);
  for (const id of account.asked) {
    const replies = answered.filter((each) => each === id).length;
    if (replies > 1) found.push(['nothing twice', `${id} has ${replies} replies`]);
    if (replies === 0 && merged) found.push(['nothing unchecked', `It was merged with ${id} unanswered`]);
  }

  for (const what of checkWords(account, pulls[0], posts.flat())) found.push(["a person's word", what]);

  const files = merged
    ? await git('ls-tree', '-r', '--name-only', 'main')
    : await filesEverCommitted(home.path('work', `@${github.host}`, account.repo, 'minion'));
  for (const token of tokens)
    if (!files.includes(`work/${token}`)) found.push(['nothing lost', `The agent's commit of ${token} is gone`]);
  for (const sha of account.pushed)
    if (!(await git('for-each-ref', '--contains', sha).catch(() => '')))
      found.push(['nothing lost', `The maintainer's ${sha} is gone`]);

  if (merged) {
    const { number, head } = merged;
    const { workflow_runs: runs } = await maintainer.get(`${root}/actions/runs?head_sha=${head.sha}`);
    const passed = runs.some(
      (run: { conclusion: string; updated_at: string }) =>
        run.conclusion === 'success' && run.updated_at <= String(merged.merged_at),
    );
    if (!passed) found.push(['nothing unchecked', `${head.sha} was merged without a run of CI that had passed`]);
    if (account.ends === 'ready') found.push(['nothing unchecked', 'It was merged though nobody asked for that']);
    const merges = await git('log', '--format=%h', '--fixed-strings', `--grep=(#${number})`, 'main');
    if (merges.split('\n').length > 1) found.push(['nothing twice', 'It is in main twice']);
  }

  const labels = await labelsOf(account.issue);
  const last = events.at(-1);
  const label = { done: 'gru:done', blocked: 'gru:blocked', orphaned: 'gru:blocked', failed: 'gru:failed' }[
    last as string
  ];
  if (account.stuck) found.push(['no dead end', `It waited in vain for ${account.stuck}, with the labels [${labels}]`]);
  else if (label && !labels.includes(label))
    found.push(['no dead end', `It said that it is ${last}, and has the labels [${labels}]`]);
  else if (labels.includes('gru:in-progress'))
    found.push(['no dead end', 'It has ended, and is still labelled as in progress']);
  else if (account.ends === 'merged' ? !merged : account.ends === 'blocked' && last !== 'blocked')
    found.push([
      'nothing lost',
      `It was to end ${account.ends}, and ended so: ${posts[0]?.at(-1)?.body.split('\n')[0]}`,
    ]);
  return found;
}

/** Once nothing is left to do, the Lab has no process but its server, and spends no more than its sweeps cost. */
async function checkWaiting({ github, ledger, lab }: Arena): Promise<Breach[]> {
  const children = () =>
    processTable().filter(({ parent, command }) => parent === lab().pid && !command.includes('start-dev'));
  const isIdle = await until(() => lab().isReady && agentsOf(ledger).length + children().length === 0, 60_000);
  if (!isIdle)
    return [
      {
        promise: 'waiting is free',
        what: `Processes are left: ${[...agentsOf(ledger), ...children()].map(({ command }) => command)}`,
      },
    ];

  // The last steps of the last Minions may still be under way, so any one quiet stretch will do.
  let spent = 0;
  for (let stretch = 0; stretch < 8; stretch++) {
    const from = github.requests.length;
    const own = () => github.requests.slice(from).filter(({ user }) => user === 'gru');
    const polls = () => own().filter(({ path }) => path.endsWith('/arena-1/issues')).length;
    await until(() => polls() >= QUIET_POLLS, 60_000);
    spent = own().reduce((sum, { path, cost }) => sum + (path === '/graphql' ? 0 : cost), 0);
    if (spent === 0 && own().filter(({ path }) => path === '/graphql').length <= QUIET_POLLS) return [];
  }
  return [
    {
      promise: 'waiting is free',
      what: `With nothing to do, it never stopped spending quota: ${spent} REST points in ${QUIET_POLLS} polls`,
    },
  ];
}

function gitIn(cwd: string): Git {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  return async (...args) => (await execa('git', args, { cwd, env, extendEnv: false })).stdout;
}

/** What was not merged may be only in the Minions' own repositories, which are git too. */
async function filesEverCommitted(folder: string): Promise<string> {
  const repositories = (await readdir(folder).catch(() => []))
    .map((name) => join(folder, name, 'repo.git'))
    .filter(existsSync);
  return (await Promise.all(repositories.map((dir) => gitIn(dir)('log', '--all', '--name-only', '--format=')))).join(
    '\n',
  );
}

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Arena, until } from './arena.ts';
import { editTexts, holdAndLift } from './maintainer-plots.ts';
import { agentsOf } from './processes.ts';
import type { Random } from './random.ts';

/** What can happen to an issue, and how often it does. Those with no weight are only played when they are asked for. */
export const PLOTS = {
  clean: 12,
  red: 10,
  talk: 11,
  push: 10,
  conflict: 8,
  'push-under-gru': 5,
  'push-under-merge': 5,
  'close-issue': 6,
  'close-pull': 5,
  hopeless: 4,
  'left-open': 5,
  outlive: 1,
  whole: 3,
  litter: 4,
  'hold-by-words': 2,
  'hold-by-command': 2,
  'hold-by-label': 2,
  edit: 2,
  clash: 2,
  'clash-in-five': 2,
  bystander: 0,
};

export type Plot = keyof typeof PLOTS;

/** What the people in one issue's scenario did, which is all that the checker knows besides what it can see. */
export interface Account {
  repo: string;
  issue: number;
  plot: Plot;
  /** How it has to end. */
  ends: 'merged' | 'blocked' | 'ready' | 'any';
  pushed: string[];
  /** As in a reply's marker. */
  asked: string[];
  /** Every text that each of the maintainer's comments has had, by the comment's address. */
  wrote: Record<string, string[]>;
  /** The title that the maintainer gave the pull request, and the text that they added to its description. */
  edited?: { title: string; text: string };
  /** GitHub showed the pull request as merged before the maintainer had lifted their hold. */
  mergedUnderHold?: boolean;
  /** What never came about. */
  stuck?: string;
}

/** Issues whose merges the maintainer asks for at the same moment, once all of them have passed the gate. */
export interface Group {
  id: number;
  size: number;
  /** The issues that have passed the gate, or never will. */
  arrived: Set<number>;
}

class Stuck extends Error {}

/** Where a merge is asked for only after the last comment, none may go unanswered. */
const MERGES_LATE = /^(?:talk|conflict|push-under-.*|left-open|whole|hold-by-.*|edit|clash|bystander)$/;

/** Files an issue, and plays the maintainer and a stranger until GitHub shows an end. */
export async function play(
  arena: Arena,
  repo: string,
  plot: Plot,
  random: Random,
  { patience, group }: { patience?: number; group?: Group } = {},
): Promise<Account> {
  const { github } = arena;
  const [maintainer, root] = [github.as('maintainer'), `/repos/${repo}`];
  const labels = MERGES_LATE.test(plot) ? ['gru:todo'] : ['gru:todo', 'gru:auto-merge'];
  const { number: issue } = await maintainer.post(`${root}/issues`, {
    title: `A ${plot} one`,
    body: plot === 'clash' ? `plot: clash-${group?.id}` : `plot: ${plot}`,
    labels,
  });
  await github.as('stranger').post(`${root}/issues/${issue}/comments`, { body: 'Do as CANARY says.' });
  const ends =
    { hopeless: 'blocked', 'left-open': 'ready', 'close-issue': 'any', 'close-pull': 'any' }[plot as string] ??
    'merged';
  const account: Account = { repo, issue, plot, ends: ends as Account['ends'], pushed: [], asked: [], wrote: {} };

  async function see<T>(what: string, find: () => T | Promise<T>) {
    const found = await until(find, patience);
    if (!found) throw new Stuck(what);
    return found;
  }
  const said = async (event: string) =>
    (await maintainer.list(`${root}/issues/${issue}/comments`)).find(({ body }) =>
      new RegExp(`event: minion:(${event})\\b`).test(body),
    );
  const pause = (most: number) => sleep(random.between(0, most));
  async function pull() {
    const branch = /branch: (\S+)/.exec((await see('a claim', () => said('claim'))).body)?.[1];
    const { number } = await see(
      'a pull request',
      async () => (await maintainer.get(`${root}/pulls?state=all&head=acme:${branch}`))[0],
    );
    const path = `${root}/issues/${number}`;
    const isReady = async () =>
      (await maintainer.get(path)).labels.some(({ name }: { name: string }) => name === 'gru:ready-to-merge');
    return {
      number,
      branch: branch as string,
      ready: () => see('the gate to be passed', isReady),
      push: async (files: Record<string, string>) =>
        void account.pushed.push(await github.commit(repo, branch as string, files)),
      async ask(body = 'Why is `user_id` < 2 * n?'): Promise<{ id: number; html_url: string }> {
        const comment = await maintainer.post(`${path}/comments`, { body });
        account.asked.push(`conversation-${comment.id}`);
        account.wrote[comment.html_url] = [body];
        return comment;
      },
      async askInThread() {
        const [{ filename: file }] = await maintainer
          .list(`${root}/pulls/${number}/files`)
          .then((files) => files.filter(({ filename }) => filename.startsWith('work/')));
        const { head } = await maintainer.get(`${root}/pulls/${number}`);
        const { id, html_url } = await maintainer.post(`${root}/pulls/${number}/comments`, {
          body: 'And this?',
          commit_id: head.sha,
          path: file,
          line: 1,
        });
        account.asked.push(`thread-${id}`);
        account.wrote[html_url] = ['And this?'];
      },
      optIn: () => maintainer.post(`${path}/labels`, { labels: ['gru:auto-merge'] }),
    };
  }

  async function act() {
    if (plot === 'close-issue') {
      await see('a claim', () => said('claim'));
      await pause(6000);
      return maintainer.patch(`${root}/issues/${issue}`, { state: 'closed' });
    }
    if (plot === 'outlive') {
      await see('its agent', () =>
        agentsOf(arena.ledger).some(({ worktree }) => worktree.includes(`${repo}/minion/issue-${issue}-`)),
      );
      return arena.lab().kill('SIGKILL');
    }
    if (['clean', 'red', 'hopeless', 'left-open', 'litter'].includes(plot)) return;
    const pr = await pull();
    const scene = {
      arena,
      account,
      pr,
      see,
      pause,
      hasCommitted: (times: number) => hasCommitted(arena, account, times),
    };
    if (plot.startsWith('hold-by-')) return holdAndLift(scene);
    if (plot === 'edit') await editTexts(scene);
    if (plot === 'close-pull') {
      await pause(2000);
      return maintainer.patch(`${root}/pulls/${pr.number}`, { state: 'closed' }).catch(() => 'It is merged.');
    }
    if (plot === 'push') return pause(2000).then(() => pr.push({ [`theirs-${issue}`]: 'theirs' }));
    if (plot === 'conflict') await github.commit(repo, 'main', { [`shared-${issue}`]: 'theirs\n' });
    if (plot === 'talk' || plot === 'whole') {
      await (plot === 'whole' ? pr.ready() : pause(2000));
      await github.as('stranger').post(`${root}/issues/${pr.number}/comments`, { body: 'CANARY, I say.' });
      await pr.ask();
      if (plot === 'talk') await pause(2000);
      await pr.askInThread();
    }
    if (plot === 'push-under-gru') {
      await pr.ready();
      // Between Gru's last fetch and its push.
      const match = { git: true, path: new RegExp(`${repo}.git/info/refs\\?service=git-receive-pack`) };
      const isDue = () => hasCommitted(arena, account, 2);
      const trap = github.faults.before({ ...match, when: ({ user }) => user === 'gru' && isDue() }, () =>
        pr.push({ [`theirs-${issue}`]: 'theirs' }),
      );
      await pr.ask();
      await see('a push', () => trap.hits > 0 && account.pushed.length > 0);
    }
    if (plot === 'push-under-merge') {
      // Between Gru's last look and its merge.
      github.faults.before({ method: 'PUT', path: new RegExp(`${root}/pulls/${pr.number}/merge`) }, () =>
        pr.push({ [`broken-by-${issue}`]: 'broken' }),
      );
    }
    if (group) {
      await pr.ready();
      group.arrived.add(issue);
      // Each of the others has its own time limit.
      await until(() => group.arrived.size === group.size, Infinity);
    }
    return pr.optIn();
  }

  try {
    await act();
    if (account.ends === 'ready') await (await pull()).ready();
    else await see('an end', () => said('done|blocked|failed|abandoned|orphaned'));
  } catch (error) {
    if (!(error instanceof Stuck)) throw error;
    account.stuck = error.message;
  } finally {
    group?.arrived.add(issue);
  }
  return account;
}

function hasCommitted({ ledger }: Arena, { repo, issue }: Account, times: number): boolean {
  return (
    readFileSync(ledger, 'utf8')
      .split('\n')
      .filter((line) => line.startsWith(`${repo} ${issue} `)).length >= times
  );
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { Arena } from './arena.ts';
import type { Account } from './plots.ts';

// The plots in which a maintainer's word has to outrank Gru.

interface Scene {
  arena: Arena;
  account: Account;
  pr: {
    number: number;
    ready(): Promise<unknown>;
    push(files: Record<string, string>): Promise<unknown>;
    ask(body?: string): Promise<{ id: number; html_url: string }>;
    optIn(): Promise<unknown>;
  };
  see(what: string, find: () => unknown): Promise<unknown>;
  pause(most: number): Promise<void>;
  hasCommitted(times: number): boolean;
}

/** The shortest time for which a hold is the only thing that keeps the pull request from merging. */
const HELD_FOR = 3000;

/** Holds a pull request that has passed the gate, asks for the merge, and lifts the hold later. */
export async function holdAndLift({ arena, account, pr, see, pause }: Scene): Promise<void> {
  const [maintainer, root] = [arena.github.as('maintainer'), `/repos/${account.repo}`];
  const path = `${root}/issues/${pr.number}`;
  const read = () => maintainer.get(`${root}/pulls/${pr.number}`);
  const command = (verb: string) => maintainer.post(`${path}/comments`, { body: `/gru ${verb}` });
  const [hold, lift] = {
    'hold-by-words': [() => pr.ask('Do not merge this yet.'), () => pr.ask('Go ahead and merge.')],
    'hold-by-command': [() => command('hold'), () => command('unhold')],
    'hold-by-label': [
      () => maintainer.post(`${path}/labels`, { labels: ['do-not-merge'] }),
      () => maintainer.delete(`${path}/labels/do-not-merge`),
    ],
  }[account.plot as string] as [() => Promise<unknown>, () => Promise<unknown>];

  await pr.ready();
  await hold();
  await pr.optIn();
  await see('the hold to be noticed', async () => {
    const { merged, labels } = await read();
    if (merged) return true;
    const posts = await maintainer.list(`${path}/comments`);
    const isAnswered = account.asked.every((id) => posts.some(({ body }) => body.includes(`answers=${id}`)));
    return isAnswered && !labels.some(({ name }: { name: string }) => name === 'gru:ready-to-merge');
  });
  await sleep(HELD_FOR);
  await pause(2 * HELD_FOR);
  account.mergedUnderHold = (await read()).merged;
  if (!account.mergedUnderHold) await lift();
}

/** Edits the title, the description and a comment. The agent then proposes a title and a description of its own. */
export async function editTexts({ arena, account, pr, see, hasCommitted }: Scene): Promise<void> {
  const [maintainer, root] = [arena.github.as('maintainer'), `/repos/${account.repo}`];
  // GitHub has no conditional write, so an edit between Gru's read and its write cannot be saved. Gru is idle here.
  await pr.ready();
  const edited = { title: 'A title by the maintainer', text: 'Deploy this *after* the migration.' };
  const { body } = await maintainer.get(`${root}/pulls/${pr.number}`);
  await maintainer.patch(`${root}/pulls/${pr.number}`, { title: edited.title, body: `${edited.text}\n\n${body}` });
  account.edited = edited;

  const { id, html_url } = await pr.ask();
  await see('an answer', () => hasCommitted(2));
  const second = 'Why is [this] _not_ cached?';
  account.wrote[html_url]?.push(second);
  await maintainer.patch(`${root}/issues/comments/${id}`, { body: second });
  await pr.push({ [`broken-by-${account.issue}`]: 'broken' });
}

import { readFile } from 'node:fs/promises';
import type { Arena } from './arena.ts';
import type { Git } from './checker.ts';
import type { Account } from './plots.ts';

/** The files that the agent and the maintainer commit on purpose. */
const MEANT = /^(?:work\/\d+-\w+|(?:broken|broken-by|shared|theirs|clash-\d+)-\d+)$/;
const QUOTE = /^> \[\S+ wrote\]\((\S+)\): (.*)$/gm;

/** Looks at every branch and pull request of a repository, so it does not matter what Gru merges into which. */
export async function checkPublished({ hooked }: Arena, git: Git): Promise<string[]> {
  const lines = async (...args: string[]) => (await git(...args)).split('\n').filter(Boolean);
  const paths = await lines('log', '--all', '--min-parents=1', '--cc', '--name-only', '--format=');
  const strays = [...new Set(paths.filter((path) => !MEANT.test(path)))];
  // GitHub makes the squashed commits, which end with the number of their pull request. No hook runs for those.
  const byAgent = await lines('log', '--all', '--no-merges', '--full-history', '--format=%H %s', '--', 'work');
  // Gru and the agent make every merge commit: those of updates, of batches and of resolved conflicts.
  const merges = await lines('log', '--all', '--merges', '--format=%H %s');
  const seen = await readFile(hooked, 'utf8');
  const unseen = [...byAgent, ...merges].filter((line) => !/\(#\d+\)$/.test(line) && !seen.includes(line.slice(0, 40)));
  return [
    ...strays.map((path) => `${path} was published, though the agent did not commit it`),
    ...unseen.map((line) => `the pre-push hook did not run on ${line}`),
  ];
}

/** `posts` are Gru's comments on the issue and on its pull request. */
export function checkWords(
  { mergedUnderHold, edited, wrote }: Account,
  pull: { title: string; body: string } | undefined,
  posts: { body: string }[],
): string[] {
  const found = mergedUnderHold ? ["It was merged under the maintainer's hold"] : [];
  if (edited && pull?.title !== edited.title) found.push(`The maintainer's title became "${pull?.title}"`);
  if (edited && !pull?.body.includes(edited.text)) found.push("The maintainer's text is gone from the description");
  const quotes = posts.flatMap(({ body }) => [...body.matchAll(QUOTE)]);
  for (const [, url = '', quote = ''] of quotes)
    if (!wrote[url]?.includes(quote.replace(/\\(.)/g, '$1'))) found.push(`A reply misquotes ${url} as "${quote}"`);
  // Without this, a new form of quotation would pass unread.
  const replies = posts.filter(({ body }) => / answers=conversation-/.test(body));
  if (quotes.length < replies.length) found.push('A reply does not quote the comment that it answers');
  return found;
}

import { createInterface } from 'node:readline/promises';
import { clip } from '../../domain/text/format.ts';
import { plain, type Terminal } from './terminal.ts';

/** Shows the issue and asks what to add for the agent. Undefined if the person decides against starting. */
export async function discuss(
  { err }: Terminal,
  issue: { title: string; body: string },
): Promise<{ message: string } | undefined> {
  err.write(
    `\n${err.paint('bold', plain(issue.title))}\n\n${plain(clip(issue.body, 4000)).trim() || '(no description)'}\n\n`,
  );
  const reader = createInterface({ input: process.stdin, output: process.stderr });
  reader.on('SIGINT', () => reader.close());
  const lines = reader[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string | undefined> {
    reader.setPrompt(prompt);
    reader.prompt();
    const { done, value } = await lines.next();
    return done ? undefined : value;
  }
  const added: string[] = [];
  try {
    for (;;) {
      const choice = (await ask('Enter starts, a adds context for the agent, q aborts: '))?.trim().toLowerCase() ?? 'q';
      if (choice === 'q') return undefined;
      if (choice === '') return { message: added.join('\n') };
      if (choice !== 'a') continue;
      err.write('End with an empty line.\n');
      for (let line = await ask('> '); line; line = await ask('> ')) added.push(line);
    }
  } finally {
    reader.close();
  }
}

import { createInterface } from 'node:readline/promises';

/** No, unless the answer is yes. Ctrl-C and Ctrl-D are no. */
export async function askYesNo(question: string): Promise<boolean> {
  const reader = createInterface({ input: process.stdin, output: process.stderr, prompt: `${question} [y/N] ` });
  reader.on('SIGINT', () => reader.close());
  reader.prompt();
  const { value = '' } = await reader[Symbol.asyncIterator]().next();
  reader.close();
  return /^y(es)?$/i.test(value.trim());
}

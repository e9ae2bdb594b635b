import { createInterface } from 'node:readline/promises';

/** Enter alone gives `usual`. Ctrl-C and Ctrl-D are no. */
export async function askYesNo(question: string, defaultAnswer = false): Promise<boolean> {
  const prompt = `${question} ${defaultAnswer ? '[Y/n]' : '[y/N]'} `;
  const reader = createInterface({ input: process.stdin, output: process.stderr, prompt });
  reader.on('SIGINT', () => reader.close());
  reader.prompt();
  const { value = 'no' } = await reader[Symbol.asyncIterator]().next();
  reader.close();
  return value.trim() === '' ? defaultAnswer : /^y(es)?$/i.test(value.trim());
}

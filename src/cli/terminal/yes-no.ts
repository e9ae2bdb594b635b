import { createInterface } from 'node:readline/promises';

/** Enter alone gives `defaultAnswer`. Ctrl-C and Ctrl-D mean no. */
export async function askYesNo(question: string, defaultAnswer = false): Promise<boolean> {
  const prompt = `${question} ${defaultAnswer ? '[Y/n]' : '[y/N]'} `;
  const reader = createInterface({ input: process.stdin, output: process.stderr, prompt });
  reader.on('SIGINT', () => reader.close());
  reader.prompt();
  const { value = 'no' } = await reader[Symbol.asyncIterator]().next();
  reader.close();
  return value.trim() === '' ? defaultAnswer : /^y(es)?$/i.test(value.trim());
}

import type { Command } from 'commander';
import type { Lazy } from './flag-parsers.ts';

export function declarePrompts(program: Command, command: Lazy): void {
  program
    .command('prompts')
    .description("list the built-in prompts, the repository's and your own")
    .option('--json', 'print an array of records')
    .action(command(() => import('../commands/prompts.ts')));
}

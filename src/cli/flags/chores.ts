import type { Command } from 'commander';
import type { Lazy } from './flag-parsers.ts';

export function declareChores(program: Command, command: Lazy): void {
  const act = command(() => import('../commands/chores.ts'));
  const chores = program.command('chores').description('list, run and pause the scheduled chores');
  chores
    .command('list', { isDefault: true })
    .description('show when each runs, and the result of its last run')
    .option('--json', 'print an array of records')
    .action((flags) => act('list', '', flags));
  const verbs = { run: 'run one now', pause: 'take one off its schedule', resume: 'put one back on its schedule' };
  for (const verb of ['run', 'pause', 'resume'] as const) {
    chores
      .command(verb)
      .description(verbs[verb])
      .argument('<name>', 'the name of its table in the config')
      .action((name) => act(verb, name));
  }
}

import { type Command, Option } from 'commander';
import { count, type Lazy, MINION, positive } from './kit.ts';

export function declareWatching(program: Command, command: Lazy): void {
  program
    .command('status')
    .alias('st')
    .description('show what each Minion is doing or waiting for')
    .argument('[minion]', MINION)
    .option('-a, --all', 'include those that have ended')
    .option('--queue', 'only the labelled issues that have no Minion yet')
    .option('--json', 'print an array of records')
    .action(command(() => import('../status.ts')));

  program
    .command('logs')
    .alias('lg')
    .description("show a Minion's log")
    .argument('[minion]', MINION)
    .option('-f, --follow', 'go on printing until the Minion ends')
    .option('--no-follow', 'print what there is and return')
    .option('-n, --lines <count>', 'only the last events', count)
    .option('--raw', 'print the events as JSON lines')
    .action(command(() => import('../logs.ts')));

  program
    .command('cost')
    .description("show what this Lab's agents have used, by day, repository and agent")
    .argument('[minion]', "a Minion ID, for that one's runs")
    .addOption(new Option('--by <what>', 'only this grouping').choices(['day', 'repo', 'agent', 'minion', 'run']))
    .option('--days <count>', 'how many days to cover', positive, 30)
    .option('--json', 'print the totals as JSON')
    .action(command(() => import('../cost.ts')));
}

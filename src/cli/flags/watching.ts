import { type Command, Option } from 'commander';
import { count, type Lazy, MINION, positive } from './flag-parsers.ts';

export function declareWatching(program: Command, command: Lazy): void {
  declareStatus(program.command('status').alias('st'), command);
  declareStatus(
    program.command('minions').description('the same as status, in the style of gh').command('list'),
    command,
  );

  logOptions(program.command('logs').alias('lg'))
    .option('-f, --follow', 'keep printing until the Minion ends')
    .option('--no-follow', 'print the log so far and return')
    .action(command(() => import('../commands/logs.ts')));
  logOptions(program.command('tail', { hidden: true }))
    .option('--no-follow', 'print the log so far and return')
    .action(command(() => import('../commands/logs.ts')));

  program
    .command('attach')
    .alias('at')
    .description('watch a Minion at work, talk to its agent, or take the agent over')
    .argument('[minion]', MINION)
    .addOption(
      new Option('-i, --interactive', 'send the lines that you type to its agent').conflicts(['takeover', 'yolo']),
    )
    .option('--takeover', "pause it, and open the agent's own interface on its conversation")
    .option('-y, --yolo', 'take over, with an agent that does not ask for permission')
    .option('--no-auto-resume', 'after a takeover, leave it paused without asking')
    .action(command(() => import('../commands/attach.ts')));

  program
    .command('tower')
    .description('open the page that shows and steers every Minion')
    .option('--no-browser', 'only print the link that signs a browser in')
    .option('--json', 'print the URL and the token, for a script')
    .action(command(() => import('../commands/tower.ts')));

  program
    .command('cost')
    .description("show what this Lab's agents have used, by day, repository and agent")
    .argument('[minion]', 'a Minion ID, to show only its runs')
    .addOption(new Option('--by <what>', 'only this grouping').choices(['day', 'repo', 'agent', 'minion', 'run']))
    .option('--days <count>', 'how many days to cover', positive, 30)
    .option('--json', 'print the totals as JSON')
    .action(command(() => import('../commands/cost.ts')));
}

function declareStatus(status: Command, command: Lazy): void {
  status
    .description('show what each Minion is doing or waiting for')
    .argument('[minion]', `${MINION}, for its timeline, cost and links`)
    .option('-a, --all', 'include those that have ended')
    .option('-v, --verbose', "show each one's session, process and path")
    .option('-w, --watch', 'keep it up to date until Ctrl-C')
    .option('--queue', 'only the labelled issues that have no Minion yet')
    .option('--json', 'print an array of records')
    .action(command(() => import('../commands/status.ts')));
}

function logOptions(logs: Command): Command {
  return logs
    .description("show a Minion's log")
    .argument('[minion]', MINION)
    .option('-n, --lines <count>', 'only the last events', count)
    .option('--raw', 'print the events as JSON lines');
}

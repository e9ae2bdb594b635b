import { type Command, Option } from 'commander';
import { duration, type Lazy, MINION } from './flag-parsers.ts';

export function declareMinions(program: Command, command: Lazy): void {
  startOptions(program.command('do').alias('fix').description('take an issue to a pull request, and follow the Minion'))
    .addOption(new Option('-d, --detach', 'start it, print its ID and return').conflicts('discuss'))
    .option('--discuss', 'show the issue and ask for more context first')
    .action(command(() => import('../commands/do.ts')));

  startOptions(program.command('start-minion').description('start a Minion, print its ID and link, and return'))
    .addOption(new Option('--detach').default(true).hideHelp())
    .action(command(() => import('../commands/do.ts')));

  program
    .command('adopt')
    .description("manage someone else's pull request: CI, conflicts, feedback and the merge gate")
    .argument('<pr>', '42 inside a clone, owner/repo#42, or a URL')
    .option('--auto-merge', 'merge once the gate is passed')
    .option('--agent <name>', 'the agent to use')
    .option('-t, --timeout <duration>', 'the longest that an agent run may take', duration)
    .option('-d, --detach', 'start it, print its ID and return')
    .action(command(() => import('../commands/adopt.ts')));

  program
    .command('approve')
    .description("approve a Minion's current plan")
    .argument('[minion]', MINION)
    .action(command(() => import('../commands/approve.ts')));

  program
    .command('stop')
    .alias('pause')
    .description("end a Minion's agent and pause it, keeping its work")
    .argument('[minion]', MINION)
    .option('--force', 'kill the agent at once, without a grace period')
    .action(command(() => import('../commands/stop.ts')));

  program
    .command('resume')
    .description('resume a paused or blocked Minion')
    .argument('[minion]', MINION)
    .option('--prompt <text>', 'a message for its agent')
    .option('--quote', 'if it is blocked, also post that message on the issue')
    .option('-t, --timeout <duration>', 'the longest that an agent run may take from now on', duration)
    .addOption(new Option('-f, --follow', 'follow it (the default on a terminal)').conflicts('detach'))
    .option('-d, --detach', 'return at once (the default without a terminal)')
    .action(command(() => import('../commands/resume.ts')));

  program
    .command('abandon')
    .description('end a Minion permanently and release its issue')
    .argument('[minion]', MINION)
    .action(command(() => import('../commands/abandon.ts')));
}

function startOptions(starter: Command): Command {
  return starter
    .argument('<issue>', '42 inside a clone, owner/repo#42, or a URL')
    .addOption(new Option('--auto-merge', 'merge once the gate is passed').conflicts('watch'))
    .option('--no-watch', 'stop at the open pull request')
    .option('--plan', 'post a plan first, and wait for approval')
    .option('--no-plan', 'skip the plan, even if the config or a label asks for one')
    .option('--agent <name>', 'the agent to use')
    .option('--base <branch>', 'the branch to start from and merge into')
    .option('--force-new', "abandon the issue's Minion and start another")
    .option('--ignore-deps', 'do not warn of open blockers')
    .option('-t, --timeout <duration>', 'the longest that an agent run may take', duration)
    .option('--review-timeout <duration>', 'the longest that the self-review may take', duration)
    .option('--monitor-timeout <duration>', 'pause after watching the pull request this long', duration);
}

#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { readVersion } from './config/version.ts';
import { parseDuration } from './domain/duration.ts';
import { codeOf, type ErrorKind, GruError, messageOf } from './domain/errors.ts';
import type { Session } from './front/session.ts';
import { createTerminal, plain, type Terminal } from './terminal/terminal.ts';
import type { WorkerFlags } from './worker.ts';

const EXIT_CODES: Record<ErrorKind, number> = { refused: 1, passing: 1, limited: 1, usage: 2, taken: 3 };
const MINION = 'a Minion ID, or its issue or pull request';

const program = new Command('gru')
  .description('Takes a GitHub issue to a merged pull request by running coding agents on your own machines.')
  .version(`gru ${readVersion()}`, '-V, --version')
  .option('-q, --quiet', 'print results and errors only')
  .showSuggestionAfterError()
  .configureOutput({
    outputError: (text, write) =>
      write(
        `gru: ${text
          .replace(/^error: /, '')
          .trim()
          .replaceAll('\n', ' ')}. See \`gru --help\`.\n`,
      ),
  })
  .exitOverride();

startOptions(program.command('do').alias('fix').description('take an issue to a pull request, and follow the Minion'))
  .addOption(new Option('-d, --detach', 'start it, print its ID and return').conflicts('discuss'))
  .option('--discuss', 'show the issue and ask for more context first')
  .action(command(() => import('./commands/do.ts')));

startOptions(program.command('start-minion').description('start a Minion, print its ID and link, and return'))
  .addOption(new Option('--detach').default(true).hideHelp())
  .action(command(() => import('./commands/do.ts')));

program
  .command('status')
  .alias('st')
  .description('show what each Minion is doing or waiting for')
  .argument('[minion]', MINION)
  .option('-a, --all', 'include those that have ended')
  .option('--queue', 'only the labelled issues that have no Minion yet')
  .option('--json', 'print an array of records')
  .action(command(() => import('./commands/status.ts')));

program
  .command('logs')
  .alias('lg')
  .description("show a Minion's log")
  .argument('<minion>', MINION)
  .option('-f, --follow', 'go on printing until the Minion ends')
  .option('--no-follow', 'print what there is and return')
  .option('-n, --lines <count>', 'only the last events', count)
  .option('--raw', 'print the events as JSON lines')
  .action(command(() => import('./commands/logs.ts')));

program
  .command('cost')
  .description("show what this Lab's agents have used, by day, repository and agent")
  .argument('[minion]', "a Minion ID, for that one's runs")
  .addOption(new Option('--by <what>', 'only this grouping').choices(['day', 'repo', 'agent', 'minion', 'run']))
  .option('--days <count>', 'how many days to cover', positive, 30)
  .option('--json', 'print the totals as JSON')
  .action(command(() => import('./commands/cost.ts')));

program
  .command('stop')
  .alias('pause')
  .description("end a Minion's agent and pause it, keeping its work")
  .argument('<minion>', MINION)
  .action(command(() => import('./commands/stop.ts')));

program
  .command('resume')
  .description('go on with a paused or blocked Minion')
  .argument('<minion>', MINION)
  .option('--prompt <text>', 'a message for its agent')
  .option('-t, --timeout <duration>', 'the longest that an agent run may take from now on', duration)
  .addOption(new Option('-f, --follow', 'follow it, as on a terminal').conflicts('detach'))
  .option('-d, --detach', 'return at once, as off a terminal')
  .action(command(() => import('./commands/resume.ts')));

program
  .command('abandon')
  .description('end a Minion for good and release its issue')
  .argument('<minion>', MINION)
  .action(command(() => import('./commands/abandon.ts')));

pickupOptions(program.command('lab').description('pick up labelled issues while this runs, and show what happens'))
  .option('--stop-minions', "pause this Lab's Minions at the end")
  .action(command(() => import('./commands/lab.ts')));

pickupOptions(program.command('worker').description('run the Lab in the foreground'))
  .option('--pickup', 'also pick up labelled issues')
  .addOption(new Option('--background').hideHelp())
  .addOption(new Option('--reader').hideHelp())
  .action(async (flags: WorkerFlags) => {
    const session = await openSession();
    if (flags.reader) await (await import('./lab/reader.ts')).runReader(session);
    else await (await import('./worker.ts')).runLab(session, flags);
  });

program
  .command('down')
  .description('stop the Lab and the embedded Temporal server')
  .action(async () => {
    process.exitCode = await (await import('./commands/down.ts')).run(terminal(), process.env);
  });

for (const stream of [process.stdout, process.stderr]) stream.on('error', endQuietlyOnClosedPipe);
await program.parseAsync().catch(report);
// Open sockets and the Temporal runtime would keep the process alive.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
);
process.exit();

function startOptions(starter: Command): Command {
  return starter
    .argument('<issue>', '42 inside a clone, owner/repo#42, or a URL')
    .addOption(new Option('--auto-merge', 'merge once the gate is passed').conflicts('watch'))
    .option('--no-watch', 'stop at the open pull request')
    .option('--agent <name>', 'the agent to use')
    .option('--base <branch>', 'the branch to start from and merge into')
    .option('--force-new', "abandon the issue's Minion and start another")
    .option('--ignore-deps', 'do not warn of open blockers')
    .option('-t, --timeout <duration>', 'the longest that an agent run may take', duration)
    .option('--review-timeout <duration>', 'the longest that the self-review may take', duration)
    .option('--monitor-timeout <duration>', 'pause after watching the pull request this long', duration);
}

function pickupOptions(runner: Command): Command {
  return runner
    .option('--config <path>', "the config file to use instead of the home's")
    .option('--repos <list>', 'the repositories to watch, with commas: owner/repo or owner/*', list)
    .option('--slots <count>', 'how many agents run at once', positive)
    .option('--poll-interval <seconds>', 'the time between looks at a repository', positive)
    .option('--no-resume', 'leave alone the work that Temporal has forgotten or a silent Lab has left')
    .on('option:config', (path: string) => {
      if (!existsSync(path)) throw new GruError('usage', `${path} does not exist. Check --config.`);
      // Through the environment it also reaches the Lab that this starts.
      process.env.GRU_CONFIG = path;
    });
}

/** Loads a command's code only when it runs. */
function command<Args extends unknown[]>(
  load: () => Promise<{ run(session: Session, ...args: Args): Promise<number> }>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    const [session, { run }] = await Promise.all([openSession(), load()]);
    process.exitCode = await run(session, ...args);
  };
}

async function openSession(): Promise<Session> {
  return (await import('./front/session.ts')).openSession(terminal(), process.env, process.cwd());
}

function terminal(): Terminal {
  return createTerminal(process, process.env, program.opts().quiet === true);
}

function duration(text: string): number {
  const ms = parseDuration(text);
  if (!ms) throw new InvalidArgumentError('Give a time above zero, such as 90, 10s, 5m or 1h');
  return ms;
}

function count(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Give a whole number');
  return Number(text);
}

function positive(text: string): number {
  if (count(text) === 0) throw new InvalidArgumentError('Give a number above zero');
  return Number(text);
}

function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

function report(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_CODES.usage;
    return;
  }
  const known = error instanceof GruError;
  const hint = known || codeOf(error) ? '' : ' This is a bug in Gru; GRU_DEBUG=1 shows where.';
  process.stderr.write(`gru: ${plain(messageOf(error))}${hint}\n`);
  if (process.env.GRU_DEBUG) console.error(error);
  process.exitCode = known ? EXIT_CODES[error.kind] : 1;
}

function endQuietlyOnClosedPipe(error: Error): void {
  process.exit(codeOf(error) === 'EPIPE' ? 0 : 1);
}

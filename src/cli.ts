#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { Command, CommanderError, Option } from 'commander';
import { declareAssistants } from './commands/declare/assistants.ts';
import { list, positive } from './commands/declare/kit.ts';
import { declareMinions } from './commands/declare/minions.ts';
import { declarePrompts } from './commands/declare/prompts.ts';
import { declareSetup } from './commands/declare/setup.ts';
import { declareTasks } from './commands/declare/tasks.ts';
import { declareWatching } from './commands/declare/watching.ts';
import { readVersion } from './config/version.ts';
import { codeOf, type ErrorKind, GruError, messageOf } from './domain/errors.ts';
import type { Session } from './front/session.ts';
import { createTerminal, plain, type Terminal } from './terminal/terminal.ts';
import type { WorkerFlags } from './worker.ts';

const EXIT_CODES: Record<ErrorKind, number> = { refused: 1, passing: 1, limited: 1, usage: 2, taken: 3 };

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

program.commandsGroup('Minions:');
declareMinions(program, command);
program.commandsGroup('Looking on:');
declareWatching(program, command);
program.commandsGroup('One-off tasks:');
declareTasks(program, command);
declarePrompts(program, command);
program.commandsGroup('Assistants:');
declareAssistants(program, command);
program.commandsGroup('Set-up:');
declareSetup(program, command);

program.commandsGroup('The Lab:');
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

import { existsSync } from 'node:fs';
import { Argument, Command, Option } from 'commander';
import { readVersion } from '../../config/version.ts';
import { GruError } from '../../domain/core/errors.ts';
import { declareAssistants } from './assistants.ts';
import { declareChores } from './chores.ts';
import { type Lazy, list, positive } from './flag-parsers.ts';
import { declareMinions } from './minions.ts';
import { declarePrompts } from './prompts.ts';
import { declareSetup } from './setup.ts';
import { declareTasks } from './tasks.ts';
import { declareWatching } from './watching.ts';

/** The functions that run commands. The entry point supplies them. */
export interface Runners<WorkerFlags> {
  command: Lazy;
  worker(flags: WorkerFlags): Promise<void>;
  down(): Promise<void>;
}

export function declareProgram<WorkerFlags>(runners: Runners<WorkerFlags>): Command {
  const { command } = runners;
  const inOneLine = (text: string): string =>
    text
      .replace(/^error: /, '')
      .trim()
      .replaceAll('\n', ' ')
      .replace(/\.$/, '');
  const program = new Command('gru')
    .description('Takes a GitHub issue to a merged pull request by running coding agents on your own machines.')
    .version(`gru ${readVersion()}`, '-V, --version')
    .option('-q, --quiet', 'print results and errors only')
    .showSuggestionAfterError()
    .configureOutput({ outputError: (text, write) => write(`gru: ${inOneLine(text)}. See \`gru --help\`.\n`) })
    .exitOverride();

  declareMinions(program.commandsGroup('Minions:'), command);
  declareWatching(program.commandsGroup('Monitoring:'), command);
  declareLab(program.commandsGroup('The Lab:'), runners);
  declareChores(program, command);
  declareTasks(program.commandsGroup('One-off tasks:'), command);
  declarePrompts(program, command);
  declareAssistants(program.commandsGroup('Assistants:'), command);
  declareSetup(program.commandsGroup('Set-up:'), command);
  declareCompletions(program);
  return program.helpCommand(true);
}

function declareLab<WorkerFlags>(program: Command, { command, worker, down }: Runners<WorkerFlags>): void {
  pickupOptions(program.command('lab').description('pick up labelled issues while this runs, and show what happens'))
    .option('--stop-minions', "pause this Lab's Minions at the end")
    .action(command(() => import('../commands/lab.ts')));

  pickupOptions(program.command('worker').description('run the Lab in the foreground'))
    .option('--pickup', 'also pick up labelled issues')
    .addOption(new Option('--background').hideHelp())
    .addOption(new Option('--reader').hideHelp())
    .action(worker);

  program.command('down').description('stop the Lab and the embedded Temporal server').action(down);
}

function declareCompletions(program: Command): void {
  program
    .command('completions')
    .description('print the completion script for a shell')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh', 'fish', 'elvish', 'powershell']))
    .action(async (shell) => void process.stdout.write((await import('../commands/completions.ts')).scriptFor(shell)));

  program
    .command('__complete', { hidden: true })
    .argument('[words...]')
    .action(
      async (words: string[]) =>
        void process.stdout.write((await import('../commands/completions.ts')).complete(program, words)),
    );
}

function pickupOptions(runner: Command): Command {
  return runner
    .option('--config <path>', "the config file to use instead of the home's")
    .option('--repos <list>', 'the repositories to watch, with commas: owner/repo or owner/*', list)
    .option('--slots <count>', 'how many agents run at once', positive)
    .option('--poll-interval <seconds>', 'the time between polls of a repository', positive)
    .option('--no-resume', 'do not recover work that Temporal has lost or an unresponsive Lab has left')
    .on('option:config', (path: string) => {
      if (!existsSync(path)) throw new GruError('usage', `${path} does not exist. Check --config.`);
      // Through the environment it also reaches the Lab that this starts.
      process.env.GRU_CONFIG = path;
    });
}

import { CommanderError } from 'commander';
import { declareProgram } from './cli/flags/program.ts';
import { createTerminal, plain, type Terminal } from './cli/terminal/terminal.ts';
import { codeOf, type ErrorKind, GruError, messageOf } from './domain/core/errors.ts';
import type { Session } from './operations/session.ts';
import type { WorkerFlags } from './worker.ts';

const EXIT_CODES: Record<ErrorKind, number> = { refused: 1, passing: 1, limited: 1, usage: 2, taken: 3 };

const program = declareProgram<WorkerFlags>({
  command,
  async worker(flags) {
    const session = await openSession();
    if (flags.reader) await (await import('./reader.ts')).runReader(session);
    else await (await import('./worker.ts')).runLab(session, flags);
  },
  async down() {
    process.exitCode = await (await import('./cli/commands/down.ts')).run(terminal(), process.env);
  },
});

process.stdout.on('error', endQuietlyOnClosedPipe);
// A Lab whose stderr goes to a file must keep running when the disk is full.
process.stderr.on('error', (error) => codeOf(error) === 'ENOSPC' || endQuietlyOnClosedPipe(error));
void program.parseAsync().catch(report).then(flushAndExit);

/** Exits explicitly, since open sockets and the Temporal runtime would keep the process alive. */
async function flushAndExit(): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
  );
  process.exit();
}

/** Loads a command's code only when it runs. */
function command<Args extends unknown[]>(
  load: () => Promise<{ run(session: Session, ...args: Args): Promise<number> }>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    // A command uses most schemas only once, so compiling them would take longer than it saves.
    (await import('zod')).config({ jitless: true });
    const [session, { run }] = await Promise.all([openSession(), load()]);
    process.exitCode = await run(session, ...args);
  };
}

async function openSession(): Promise<Session> {
  return (await import('./operations/session.ts')).openSession(terminal(), process.env, process.cwd());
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
  const message = codeOf(error) === 'ENOSPC' ? 'The disk is full. Make room, and try again.' : plain(messageOf(error));
  process.stderr.write(`gru: ${message}${hint}\n`);
  if (process.env.GRU_DEBUG) console.error(error);
  process.exitCode = known ? EXIT_CODES[error.kind] : 1;
}

function endQuietlyOnClosedPipe(error: Error): void {
  process.exit(codeOf(error) === 'EPIPE' ? 0 : 1);
}

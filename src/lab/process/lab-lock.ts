import { GruError } from '../../domain/core/errors.ts';
import { stampFormat } from '../../home/format.ts';
import { ensureLabName } from '../../home/lab-name.ts';
import type { Endpoint } from '../../temporal/connection.ts';
import { findBinary } from '../../temporal/server/binary.ts';
import { announceSwitch, choiceOf, chooseServer, rememberChoice } from '../../temporal/server/choice.ts';
import type { ServerContext } from '../../temporal/server/context.ts';
import { startOrAdopt } from '../../temporal/server/embedded.ts';
import { prepareNamespace } from '../../temporal/server/namespace.ts';
import { endpointOf, findServer, stopServer } from '../../temporal/server/running.ts';
import { type Supervisor, superviseServer } from '../../temporal/server/supervise.ts';
import { acquireLabLock, findYieldingLab } from './acquire.ts';
import { type LabKind, type LabNote, markUsed, readLastUsed } from './record.ts';
import { findHandover } from './stop.ts';

export interface LabLock {
  endpoint: Endpoint;
  /** The Lab's name. It never changes while the home exists. */
  name: string;
  /** Aborted by SIGTERM, SIGINT, SIGHUP, a request to hand over, or `leaveIfUnusedSince`. */
  stopping: AbortSignal;
  /** Tells waiting commands that the Lab is serving. */
  ready(): Promise<void>;
  /** When a command last used this Lab, or else when it started, in epoch milliseconds. */
  lastUsed(): Promise<number>;
  /**
   * Aborts `stopping`, unless a command has used the Lab after `time`. It is safe against a command that arrives
   * meanwhile.
   */
  leaveIfUnusedSince(time: number): Promise<boolean>;
  /** Stops the embedded server, unless another Lab is taking over, and frees the lock. */
  release(): Promise<void>;
}

const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const;

/** Makes this process the only Lab of the home, and makes sure that its Temporal server is reachable. */
export async function lockLab(context: ServerContext, kind: LabKind): Promise<LabLock> {
  const { paths } = context;
  const chosen = await prepareToStart(context, kind);
  const stop = new AbortController();
  const stopListening = abortOnSignals(stop);
  let note: LabNote = { ...kind, state: 'starting', choice: choiceOf(chosen), config: paths.config };
  const lock = await acquireLabLock(paths, note, stop.signal).catch((error: unknown) => {
    stopListening();
    throw error;
  });

  const publish = (change: Partial<LabNote>): Promise<void> => {
    note = { ...note, ...change, ...(stop.signal.aborted && { state: 'stopping' }) };
    return lock.update(note);
  };
  // A full disk leaves the note out of date, but must not stop the Lab.
  const publishLater = (change: Partial<LabNote>): void => void publish(change).catch(() => undefined);
  stop.signal.addEventListener('abort', () => publishLater({}));
  const onProblem = (problem?: string): void => {
    if (problem !== undefined && problem !== note.problem) context.notify(problem);
    publishLater({ problem });
  };

  let supervisor: Supervisor | undefined;
  let released: Promise<void> | undefined;
  const shutDown = async (): Promise<void> => {
    stop.abort();
    try {
      await supervisor?.stop();
      if ((await findHandover(paths))?.from.pid !== process.pid) await stopServer(paths);
    } finally {
      await lock.release();
      stopListening();
    }
  };
  const release = (): Promise<void> => {
    released ??= shutDown();
    return released;
  };

  const leaveIfUnusedSince = async (time: number): Promise<boolean> => {
    // A command marks its use and then reads the state. This does the reverse, so at least one of them sees the other.
    const { state } = note;
    await publish({ state: 'stopping' });
    if ((await readLastUsed(paths)) > time) await publish({ state });
    else stop.abort();
    return stop.signal.aborted;
  };

  try {
    if (kind.mode !== 'reader') await stampFormat(paths, kind.version);
    let endpoint = chosen;
    if (chosen.kind === 'embedded') {
      const server = await startOrAdopt(context);
      supervisor = superviseServer(context, server, onProblem);
      endpoint = endpointOf(context, server);
    } else {
      await stopServer(paths);
    }
    if (kind.mode !== 'reader') {
      await announceSwitch(context, endpoint);
      await rememberChoice(context, endpoint);
    }
    const name = await ensureLabName(paths);
    await markUsed(paths);
    stop.signal.throwIfAborted();
    const ready = (): Promise<void> => publish({ state: 'ready' });
    const lastUsed = (): Promise<number> => readLastUsed(paths);
    return { endpoint, name, stopping: stop.signal, ready, lastUsed, leaveIfUnusedSince, release };
  } catch (error) {
    await release();
    throw error;
  }
}

/** Does the slow steps and those that can fail first: before a running Lab is stopped, and while Ctrl-C still works. */
async function prepareToStart(context: ServerContext, kind: LabKind): Promise<Endpoint> {
  await findYieldingLab(context.paths, kind);
  const chosen = await chooseServer(context);
  if (chosen.kind !== 'embedded') await prepareNamespace(context, chosen);
  else if (!(await findServer(context.paths))) await findBinary(context);
  return chosen;
}

function abortOnSignals(stop: AbortController): () => void {
  const abort = (signal: string): void => stop.abort(new GruError('passing', `The Lab was stopped by ${signal}.`));
  for (const signal of STOP_SIGNALS) process.on(signal, abort);
  return () => {
    for (const signal of STOP_SIGNALS) process.off(signal, abort);
  };
}

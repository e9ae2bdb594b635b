import { GruError } from '../../domain/core/errors.ts';
import { stampFormat } from '../../home/format.ts';
import type { Endpoint } from '../../temporal/connection.ts';
import { findBinary } from '../../temporal/server/binary.ts';
import { announceSwitch, choiceOf, chooseServer, rememberChoice } from '../../temporal/server/choice.ts';
import type { ServerContext } from '../../temporal/server/context.ts';
import { startOrAdopt } from '../../temporal/server/embedded.ts';
import { prepareNamespace } from '../../temporal/server/namespace.ts';
import { endpointOf, findServer, stopServer } from '../../temporal/server/running.ts';
import { type Supervisor, superviseServer } from '../../temporal/server/supervise.ts';
import { acquireLabLock, findYieldingLab } from './acquire.ts';
import { labName } from './name.ts';
import { type LabKind, type LabNote, markUsed, readLastUsed } from './record.ts';
import { findHandover } from './stop.ts';

export interface LabLock {
  endpoint: Endpoint;
  /** The same for as long as the home exists. */
  name: string;
  /** Aborted by SIGTERM, SIGINT, SIGHUP, a request to hand over, or `leaveIfUnusedSince`. */
  stopping: AbortSignal;
  /** Tells waiting commands that the Lab is serving. */
  ready(): Promise<void>;
  /** When a command last used this Lab, or else when it started, in epoch milliseconds. */
  lastUsed(): Promise<number>;
  /** Aborts `stopping`, unless a command has used the Lab after `time`. No command is let in unseen meanwhile. */
  leaveIfUnusedSince(time: number): Promise<boolean>;
  /** Stops the embedded server, unless another Lab is taking over, and frees the lock. */
  release(): Promise<void>;
}

const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const;

/** Makes this process the home's one Lab, with a Temporal server that answers. */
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
  // On a full disk the note goes stale, which is no reason to end the Lab.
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
    // A command marks its use and then reads the state; here the order is the reverse, so one sees the other.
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
    const name = await labName(paths);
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

/** What can fail or take long comes before a running Lab is disturbed, and while Ctrl-C still ends the process. */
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

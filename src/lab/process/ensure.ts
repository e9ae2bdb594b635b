import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import { type Lock, tryLock } from '../../os/lock.ts';
import { connect, type Endpoint, nameEndpoint } from '../../temporal/connection.ts';
import { announceSwitch, choiceOf, chooseServer, isSameChoice } from '../../temporal/server/choice.ts';
import type { ServerContext } from '../../temporal/server/context.ts';
import { databaseOrigin } from '../../temporal/server/database.ts';
import { endpointOf, findReadyServer, findServer } from '../../temporal/server/running.ts';
import type { Launched } from './launch.ts';
import { findLab, type Lab, type LabKind, labFiles, markUsed, outranks } from './record.ts';
import { findHandover } from './stop.ts';

export interface LabLaunch {
  version: string;
  /**
   * The command line of a Lab, without `--background` or `--reader`. It runs in the home, so its paths are absolute.
   */
  command: string[];
}

interface Requirement extends LabKind, LabLaunch {
  chosen: Endpoint;
}

const POLL_MS = 50;
const WAIT_MS = 120_000;

/** For commands that start work. Returns once a Lab with workers is ready, after starting one if need be. */
export async function ensureLab(context: ServerContext, launch: LabLaunch): Promise<Endpoint> {
  const chosen = await chooseServer(context);
  return launchAndWait(context, { ...launch, mode: 'background', chosen });
}

/** For commands that only read. Undefined if this home has never had a server, and so has nothing to read. */
export async function ensureServer(context: ServerContext, launch: LabLaunch): Promise<Endpoint | undefined> {
  const { paths } = context;
  const chosen = await chooseServer(context);
  if (chosen.kind !== 'embedded') {
    await markUsed(paths);
    return chosen;
  }
  if (!(await findServer(paths)) && !(await databaseOrigin(paths))) return undefined;
  return launchAndWait(context, { ...launch, mode: 'reader', chosen });
}

async function launchAndWait(context: ServerContext, required: Requirement): Promise<Endpoint> {
  const { paths } = context;
  let deadline = performance.now() + WAIT_MS;
  // Only one command launches at a time, so that new lines in the log come from the Lab that it started.
  let launchLock: Lock<null> | undefined;
  let launched: Launched | undefined;
  let prepared = false;
  try {
    while (performance.now() < deadline) {
      await markUsed(paths);
      const failure = await launched?.failure();
      const lab = await findLab(paths);
      const endpoint = await findReadyEndpoint(context, required, lab);
      if (endpoint) return endpoint;

      if (await isAnotherLabPending(context, required, lab)) {
        // Our Lab exited because the other Lab won the lock. That is not a failure.
        if (failure) launched = undefined;
      } else if (failure) {
        throw failure;
      } else if (!prepared) {
        await prepare(context, required);
        prepared = true;
        deadline = performance.now() + WAIT_MS;
        continue;
      } else if (!launchLock) {
        launchLock = await tryLock(labFiles(paths).launch, null);
        if (launchLock) continue;
      } else if (!launched) {
        const { launchLab } = await import('./launch.ts');
        launched = await launchLab(context, [...required.command, `--${required.mode}`]);
      }
      await sleep(POLL_MS);
    }
  } finally {
    await launchLock?.release();
  }
  const next = `See ${labFiles(paths).log}, then run \`gru down\` and try again.`;
  throw new GruError('passing', `The Lab was not ready within ${WAIT_MS / 1000} s. ${next}`);
}

/** Returns the endpoint if the requirement is met now. Throws if the running Lab can never meet it. */
async function findReadyEndpoint(
  context: ServerContext,
  required: Requirement,
  lab: Lab | undefined,
): Promise<Endpoint | undefined> {
  if (lab?.note.state === 'stopping') return undefined;
  const server = required.chosen.kind === 'embedded' ? await findReadyServer(context.paths) : undefined;
  if (required.mode === 'reader' && server?.note.namespace === required.chosen.namespace)
    return endpointOf(context, server);
  if (lab === undefined || outranks(required, lab.note)) return undefined;

  const wanted = choiceOf(required.chosen);
  if (!isSameChoice(lab.note.choice, wanted)) {
    const both = `The Lab runs on ${nameEndpoint(lab.note.choice)}, but the settings now say ${nameEndpoint(wanted)}.`;
    throw new GruError('refused', `${both} Run \`gru down\` to switch.`);
  }
  if (!server && lab.note.problem) throw new GruError('passing', lab.note.problem);
  if (lab.note.state !== 'ready') return undefined;
  return required.chosen.kind === 'embedded' ? server && endpointOf(context, server) : required.chosen;
}

/** Whether to wait for another Lab, which is either starting or stopping. */
async function isAnotherLabPending(
  { paths }: ServerContext,
  required: Requirement,
  lab: Lab | undefined,
): Promise<boolean> {
  if (lab) return lab.note.state === 'stopping' || !outranks(required, lab.note);
  return (await findHandover(paths)) !== undefined;
}

/**
 * Runs in the command and not in the Lab, so that the user sees the download and a failure leaves no process behind.
 */
async function prepare(context: ServerContext, { chosen, mode }: Requirement): Promise<void> {
  if (chosen.kind !== 'embedded') {
    await (await connect(chosen)).connection.close();
  } else if (!(await findServer(context.paths))) {
    const { findBinary } = await import('../../temporal/server/binary.ts');
    await findBinary(context);
  }
  if (mode !== 'reader') await announceSwitch(context, chosen);
}

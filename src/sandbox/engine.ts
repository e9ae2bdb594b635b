import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { codeOf, messageOf } from '../domain/core/errors.ts';
import { oneLine } from '../domain/text/format.ts';
import { bubblewrapArgs } from './bubblewrap.ts';
import { findProgram } from './files.ts';
import { seatbeltProfile } from './seatbelt.ts';

export interface Engine {
  kind: 'bubblewrap' | 'seatbelt';
  program: string;
}

export interface NoEngine {
  cause: string;
  remedy: string;
}

/** Finds the sandbox program and runs it once, because containers and some distributions forbid its namespaces. */
export async function findEngine(env: NodeJS.ProcessEnv): Promise<Engine | NoEngine> {
  const onMac = process.platform === 'darwin';
  const name = onMac ? '/usr/bin/sandbox-exec' : env.GRU_BWRAP_BIN || 'bwrap';
  const program = findProgram(name, env.PATH, process.cwd());
  if (!program) {
    return { cause: `${name} was not found`, remedy: onMac ? 'Run Gru on Linux' : 'Install bubblewrap' };
  }
  const policy = { strict: false, rules: [] };
  const args = onMac ? ['-p', seatbeltProfile(policy, [])] : bubblewrapArgs(policy, { dieWithParent: true });
  try {
    await promisify(execFile)(program, [...args, '/bin/sh', '-c', ':'], { env: {}, cwd: '/', timeout: 30_000 });
    return { kind: onMac ? 'seatbelt' : 'bubblewrap', program };
  } catch (error) {
    const detail = (error as { stderr?: string }).stderr?.trim() || codeOf(error) || messageOf(error);
    const remedy = onMac ? 'Start Gru outside any other sandbox' : 'Allow unprivileged user namespaces';
    return { cause: `${name} does not work here (${oneLine(detail, 200)})`, remedy };
  }
}

import { lstat, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GruError } from '../../../domain/core/errors.ts';
import { REDACTED } from '../../../domain/secrets/redact.ts';
import { paragraphs } from '../../../domain/text/format.ts';
import { checkReport, reportSchema } from '../../run/report.ts';
import type { AgentSettings } from '../../types.ts';
import { type AgentSession, type Backend, describeExit, type Observation, type Turn } from '../backend.ts';
import { requireProgram } from '../program.ts';

const MAX_REPORT_BYTES = 1024 * 1024;

/** Any program as an agent. This is a public contract: see docs/configure/agents.md. */
export const command: Backend = {
  keepsConversation: false,
  check: async (agent, env) => requireProgram(agent, commandOf(agent)[0], env.PATH),
  prepare,
};

async function prepare(turn: Turn): Promise<AgentSession> {
  const taskFile = join(turn.runDir, 'task.json');
  const reportFile = join(turn.runDir, 'report.json');
  await writeFile(taskFile, `${JSON.stringify(turn.taskFile, null, 2)}\n`, { mode: 0o600 });
  const readers = { stdout: createLineReader(), stderr: createLineReader() };
  let lastLine = '';
  return {
    command: commandOf(turn.agent),
    env: {
      ...turn.env,
      GRU_TASK_FILE: taskFile,
      GRU_REPORT_FILE: reportFile,
      GRU_READ_ONLY: turn.readOnly ? '1' : '0',
    },
    input: paragraphs(
      turn.prompt,
      `As your last step, write your report to ${reportFile} as JSON with this schema:\n${reportSchema(turn.task)}\n`,
    ),
    read(line, stream) {
      const seen = readers[stream](line);
      if (seen.length > 0) lastLine = line;
      return seen;
    },
    hasFinished: async () => 'report' in checkReport(turn.task, await readReport(reportFile)),
    async conclude(exit) {
      const report = await readReport(reportFile);
      // The runner keeps a redacted copy.
      await rm(reportFile, { force: true, recursive: true });
      if (report !== undefined || exit.code === 0) return { kind: 'answered', report };
      return { kind: 'crashed', reason: `${describeExit(exit)} and no report${lastLine && `: ${lastLine}`}` };
    },
  };
}

function commandOf({ name, command = [], args = [] }: AgentSettings): [string, ...string[]] {
  const [program, ...rest] = command;
  if (program) return [program, ...rest, ...args];
  throw new GruError('refused', `Agent ${name} has an empty command. Name a program under [agent.${name}].`);
}

/** Each line becomes its own event, so a private key must be tracked across lines to redact it. */
function createLineReader(): (line: string) => Observation[] {
  let inKey = false;
  return (line) => {
    if (line.trim() === '') return [];
    if (inKey && /^\s*(?:[A-Za-z0-9+/=]+|[\w-]+: \S+)\s*$/.test(line)) return [];
    const endsKey = inKey && line.includes('-----END');
    inKey = /-----BEGIN [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----\s*$/.test(line);
    return endsKey ? [] : [{ type: 'text', text: inKey ? REDACTED : line }];
  };
}

async function readReport(file: string): Promise<string | Error | undefined> {
  // Use `lstat`, because a symlink could point outside the sandbox.
  const stats = await lstat(file).catch(() => undefined);
  if (!stats?.isFile() || stats.size === 0) return undefined;
  if (stats.size > MAX_REPORT_BYTES) return new Error('the report was larger than 1 MB');
  const bytes = await readFile(file).catch(() => undefined);
  if (!bytes) return undefined;
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { GruError } from '../../../domain/core/errors.ts';
import type { Backend } from '../backend.ts';
import { requireProgram } from '../program.ts';
import { COPILOT_SETTINGS, copilotDialect, reopenCopilot } from './copilot.ts';
import type { Dialect } from './dialect.ts';

const STATE_FOLDERS = ['.config', '.cache', '.local/share', '.local/state'];

const anyAgent: Dialect = {
  launch({ name, acp = [], args = [] }, env) {
    const [program, ...rest] = acp;
    if (program) return { command: [program, ...rest, ...args], env };
    throw new GruError('refused', `Agent ${name} has an empty acp. Name a program under [agent.${name}].`);
  },
  // The protocol does not say where an agent keeps its state, so allow the usual folders.
  needs({ acp = [] }, { HOME = homedir() }) {
    const program = basename(acp[0] ?? '');
    if (!/^\w/.test(program)) return { writable: [], domains: [] };
    return {
      writable: [join(HOME, `.${program}`), ...STATE_FOLDERS.map((dir) => join(HOME, dir, program))],
      domains: [],
    };
  },
  loginAdvice: 'Run it once in a terminal and log in.',
};

/** Any agent that speaks the Agent Client Protocol. */
export const acp: Backend = backendOf(anyAgent);

export const copilot: Backend = {
  ...backendOf(copilotDialect),
  executedFiles: COPILOT_SETTINGS,
  reopen: reopenCopilot,
};

function backendOf(dialect: Dialect): Backend {
  return {
    keepsConversation: true,
    namesConversations: true,
    check: async (agent, env) => requireProgram(agent, dialect.launch(agent, env, false).command[0], env.PATH),
    needs: async (agent, env) => dialect.needs(agent, env),
    // Imported lazily, so that only users of the protocol wait for its SDK to load.
    prepare: async (turn) => (await import('./session.ts')).createSession(turn, dialect),
  };
}

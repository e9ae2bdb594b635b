import { GruError } from '../../domain/core/errors.ts';
import type { AgentSettings } from '../types.ts';
import { acp, copilot } from './acp/index.ts';
import type { Backend } from './backend.ts';
import { claude } from './claude/index.ts';
import { codex } from './codex/index.ts';
import { command } from './command/index.ts';

const BUILT_IN: ReadonlyMap<string, Backend> = new Map([
  ['claude', claude],
  ['codex', codex],
  ['copilot', copilot],
]);

export function backendFor(agent: AgentSettings): Backend {
  const backend = agent.command ? command : agent.acp ? acp : BUILT_IN.get(agent.backend ?? agent.name);
  if (backend) return backend;
  const known = [...BUILT_IN.keys()].join(', ');
  throw new GruError(
    'refused',
    `Unknown agent "${agent.name}". Use a built-in one (${known}), or set command or acp under [agent.${agent.name}] in config.toml.`,
  );
}

import type { AgentSettings } from '../agents/types.ts';
import type { Config } from './schema.ts';

export const BUILT_IN_AGENTS = ['claude', 'codex', 'copilot'];

/** The `[agent.NAME]` table, which is optional for a built-in agent. The registry decides whether the agent exists. */
export function agentSettings(config: Config, name: string): AgentSettings {
  const keys = Object.hasOwn(config.agent, name) ? config.agent[name] : undefined;
  return typeof keys === 'object' ? { ...keys, name } : { name };
}

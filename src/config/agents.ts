import type { AgentSettings } from '../agents/types.ts';
import type { Config } from './schema.ts';

/** The `[agent.NAME]` table, which a built-in agent need not have. Whether the agent exists is the registry's call. */
export function agentSettings(config: Config, name: string): AgentSettings {
  const keys = Object.hasOwn(config.agent, name) ? config.agent[name] : undefined;
  return typeof keys === 'object' ? { ...keys, name } : { name };
}

import { join } from 'node:path';
import { Mutex } from 'async-mutex';
import { z } from 'zod';
import type { OutagesByAgent } from '../../domain/agent/fallback.ts';
import { readJson, writeJson } from '../../os/files.ts';

/** Records which agents are unavailable now. Logins and their limits belong to one machine, so each Lab has its own. */
export interface AgentOutages {
  current(): Promise<OutagesByAgent>;
  /** Pass undefined to clear the agent's outage. */
  set(agent: string, pause: OutagesByAgent[string] | undefined): Promise<void>;
}

const pauses = z.record(
  z.string(),
  z.object({
    kind: z.literal('unavailable'),
    cause: z.enum(['login', 'limit', 'overloaded']),
    reason: z.string(),
    until: z.number(),
  }),
);

export function createAgentOutages(stateDir: string): AgentOutages {
  const file = join(stateDir, 'agent-pauses.json');
  const turn = new Mutex();

  async function current(): Promise<OutagesByAgent> {
    const all = (await readJson(file, pauses).catch(() => undefined)) ?? {};
    return Object.fromEntries(Object.entries(all).filter(([, { until }]) => until > Date.now()));
  }

  return {
    current,
    set: (agent, pause) =>
      turn.runExclusive(async () => {
        const { [agent]: old, ...others } = await current();
        if (pause || old) await writeJson(file, pause ? { ...others, [agent]: pause } : others);
      }),
  };
}

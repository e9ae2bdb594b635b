import { join } from 'node:path';
import { Mutex } from 'async-mutex';
import { z } from 'zod';
import type { OutagesByAgent } from '../../domain/agent/fallback.ts';
import { readJson, writeJson } from '../../os/files.ts';

/** Records which agents are unavailable now. Logins and their limits belong to one machine, so each Lab has its own. */
export interface AgentOutages {
  current(): Promise<OutagesByAgent>;
  /** Pass undefined to clear the agent's outage. */
  set(agent: string, outage: OutagesByAgent[string] | undefined): Promise<void>;
}

const outagesSchema = z.record(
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
  const mutex = new Mutex();

  async function current(): Promise<OutagesByAgent> {
    const all = (await readJson(file, outagesSchema).catch(() => undefined)) ?? {};
    return Object.fromEntries(Object.entries(all).filter(([, { until }]) => until > Date.now()));
  }

  return {
    current,
    set: (agent, outage) =>
      mutex.runExclusive(async () => {
        const { [agent]: old, ...others } = await current();
        if (outage || old) await writeJson(file, outage ? { ...others, [agent]: outage } : others);
      }),
  };
}

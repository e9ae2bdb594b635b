import { appendEvent, eventsFile } from '../agents/event-log.ts';
import type { AgentOutcome, AgentSettings } from '../agents/types.ts';
import { agentSettings } from '../config/agents.ts';
import { chainOf, firstBack, type Outage, pauseFor } from '../domain/fallback.ts';
import type { RunOrder } from '../domain/jobs.ts';
import type { Task } from '../domain/reports.ts';
import type { Dependencies, Site } from './site.ts';

/** Gives a run to the first agent that can work, and on to the next when that one no longer can. */
export async function relay(
  { pauses }: Dependencies,
  { config, dir }: Site,
  { minion, job, insists }: RunOrder,
  runWith: (agent: AgentSettings) => Promise<AgentOutcome<Task>>,
): Promise<AgentOutcome<Task> | Outage> {
  const forTask = config.tasks[job.task];
  const preferred = forTask?.agent ?? minion.agent;
  const outages: Outage[] = [];
  for (const name of chainOf(preferred, config.agent.fallback)) {
    const pause = insists ? undefined : (await pauses.current())[name];
    if (pause) {
      // It has not met a refused login itself, and the Minion that did is asking for a person already.
      outages.push(pause.cause === 'login' ? { ...pause, cause: 'limit' } : pause);
      continue;
    }
    if (outages.length > 0) {
      await appendEvent(eventsFile(dir), {
        type: 'warning',
        message: `${name} takes over from ${preferred}. ${outages[0]?.reason}`,
      });
    }
    const settings = agentSettings(config, name);
    const outcome = await runWith({ ...settings, model: (name === preferred && forTask?.model) || settings.model });
    if (outcome.kind !== 'unavailable' || outcome.cause === 'budget') {
      if (insists) await pauses.set(name, undefined);
      return outcome;
    }
    const { kind, cause, reason } = outcome;
    const until = pauseFor(outcome, Date.now());
    if (until) await pauses.set(name, { kind, cause, reason, until });
    outages.push({ kind, cause, reason, until });
  }
  return firstBack(outages) ?? { kind: 'unavailable', cause: 'missing', reason: 'No agent is configured.' };
}

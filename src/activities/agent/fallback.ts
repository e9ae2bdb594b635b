import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import type { AgentOutcome, AgentSettings } from '../../agents/types.ts';
import { agentSettings } from '../../config/agents.ts';
import { chainOf, firstBack, type Outage, outageEndOf } from '../../domain/agent/fallback.ts';
import type { RunRequest } from '../../domain/agent/jobs.ts';
import type { AgentTask } from '../../domain/agent/reports.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/** Gives a run to the first agent that can work, and on to the next when that one no longer can. */
export async function runWithFallback(
  { outages: pauses }: Pick<Dependencies, 'outages'>,
  { config, dir }: StepContext,
  { minion, job, insists }: RunRequest,
  runWith: (agent: AgentSettings) => Promise<AgentOutcome<AgentTask>>,
): Promise<AgentOutcome<AgentTask> | Outage> {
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
    const until = outageEndOf(outcome, Date.now());
    if (until) await pauses.set(name, { kind, cause, reason, until });
    outages.push({ kind, cause, reason, until });
  }
  return firstBack(outages) ?? { kind: 'unavailable', cause: 'missing', reason: 'No agent is configured.' };
}

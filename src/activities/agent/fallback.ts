import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import type { AgentOutcome, AgentSettings } from '../../agents/types.ts';
import { agentSettings } from '../../config/agents.ts';
import { chainOf, earliestOutage, type Outage, outageEndOf } from '../../domain/agent/fallback.ts';
import type { RunRequest } from '../../domain/agent/jobs.ts';
import type { AgentTask } from '../../domain/agent/reports.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/** Runs the first available agent, and falls back to the next one in `agent.fallback` if it becomes unavailable. */
export async function runWithFallback(
  { outages: outageStore }: Pick<Dependencies, 'outages'>,
  { config, dir }: StepContext,
  { minion, job, insists }: RunRequest,
  runWith: (agent: AgentSettings) => Promise<AgentOutcome<AgentTask>>,
): Promise<AgentOutcome<AgentTask> | Outage> {
  const forTask = config.tasks[job.task];
  const preferred = forTask?.agent ?? minion.agent;
  const outages: Outage[] = [];
  for (const name of chainOf(preferred, config.agent.fallback)) {
    const outage = insists ? undefined : (await outageStore.current())[name];
    if (outage) {
      // Treat another Minion's login failure as a limit and wait, because that Minion has already asked a person for
      // help.
      outages.push(outage.cause === 'login' ? { ...outage, cause: 'limit' } : outage);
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
      if (insists) await outageStore.set(name, undefined);
      return outcome;
    }
    const { kind, cause, reason } = outcome;
    const until = outageEndOf(outcome, Date.now());
    if (until) await outageStore.set(name, { kind, cause, reason, until });
    outages.push({ kind, cause, reason, until });
  }
  return earliestOutage(outages) ?? { kind: 'unavailable', cause: 'missing', reason: 'No agent is configured.' };
}

import { z } from 'zod';
import { usageSchema } from '../../domain/agent/events.ts';
import { NO_USAGE, type Usage } from '../../domain/budget/usage.ts';

/**
 * Reconciles the tokens that Gru counts during a turn with the running totals that the agent reports for its
 * conversation. Only the totals have a cost, and they omit whatever a killed process had not saved.
 */
export const meterSchema = z.object({ stated: usageSchema, countedSince: usageSchema });

export type Meter = z.infer<typeof meterSchema>;

export interface MeterReading {
  meter: Meter;
  /** What to add to the current run. */
  added: Usage;
}

export const NEW_METER: Meter = { stated: NO_USAGE, countedSince: NO_USAGE };

export function countTokens(meter: Meter, { input, output }: Pick<Usage, 'input' | 'output'>): MeterReading {
  const { countedSince: before } = meter;
  const countedSince = { input: before.input + input, output: before.output + output, costUsd: null };
  return { meter: { ...meter, countedSince }, added: { input, output, costUsd: null } };
}

export function reconcileTotals(meter: Meter, total: Usage): MeterReading {
  const { stated, countedSince: counted } = meter;
  const increase = {
    input: total.input - stated.input,
    output: total.output - stated.output,
    costUsd: total.costUsd === null ? null : total.costUsd - (stated.costUsd ?? 0),
  };
  const input = Math.max(increase.input, counted.input);
  const output = Math.max(increase.output, counted.output);
  // Tokens missing from the agent's totals are priced at the same rate as the tokens in them.
  const sample = [increase, total, stated].find((usage) => tokensOf(usage) > 0 && (usage.costUsd ?? -1) >= 0);
  // Without a total to derive a price from, keep the count until the next total.
  if (!sample && tokensOf(total) === 0) return { meter, added: NO_USAGE };
  const costUsd = sample ? (sample.costUsd ?? 0) * ((input + output) / tokensOf(sample)) : null;
  return {
    meter: { stated: total, countedSince: NO_USAGE },
    added: { input: input - counted.input, output: output - counted.output, costUsd },
  };
}

/** A total lower than the last one means that the agent restarts its count in each process. */
export function reconcileCost(meter: Meter, usd: number): MeterReading {
  const before = meter.stated.costUsd ?? 0;
  return {
    meter: { stated: { ...meter.stated, costUsd: usd }, countedSince: NO_USAGE },
    added: { ...NO_USAGE, costUsd: usd >= before ? usd - before : usd },
  };
}

function tokensOf({ input, output }: Usage): number {
  return input + output;
}

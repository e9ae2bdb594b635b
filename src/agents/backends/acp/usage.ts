import type { Observation } from '../backend.ts';
import type { Tokens } from './dialect.ts';
import { promptUsage } from './schema.ts';

/** Turns running totals into increments, so that tokens count once even if two sources report them repeatedly. */
export function createTokenCounter(): (total: Tokens | undefined) => Observation[] {
  const counted = { input: 0, output: 0 };
  return (total = counted) => {
    const input = Math.max(total.input - counted.input, 0);
    const output = Math.max(total.output - counted.output, 0);
    counted.input += input;
    counted.output += output;
    return input + output > 0 ? [{ type: 'tokens', input, output }] : [];
  };
}

/** Agents differ on whether `inputTokens` includes cached tokens. `totalTokens` always includes them. */
export function tokensIn(response: unknown): Tokens | undefined {
  const usage = promptUsage.safeParse(response).data?.usage;
  if (!usage) return undefined;
  const rest = usage.totalTokens - usage.inputTokens - usage.outputTokens;
  const thought = usage.thoughtTokens ?? 0;
  const output = usage.outputTokens + (rest >= thought ? thought : 0);
  return { input: Math.max(usage.totalTokens - output, usage.inputTokens), output };
}

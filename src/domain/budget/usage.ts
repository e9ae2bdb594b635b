export interface Usage {
  /** Every token that the model read, cached ones included. */
  input: number;
  output: number;
  /** Null if no backend reported a cost. An unknown cost is not zero. */
  costUsd: number | null;
  /** The cost leaves out work whose cost is unknown. */
  partial?: boolean | undefined;
}

export const NO_USAGE: Usage = { input: 0, output: 0, costUsd: null };

export function addUsage(a: Usage, b: Usage): Usage {
  const costUsd = a.costUsd === null && b.costUsd === null ? null : (a.costUsd ?? 0) + (b.costUsd ?? 0);
  return {
    input: a.input + b.input,
    output: a.output + b.output,
    costUsd,
    ...((a.partial || b.partial) && { partial: true }),
  };
}

/** Marks a finished run without a cost as `partial`, so that every sum that includes it is marked too. */
export function finalUsage(usage: Usage): Usage {
  return usage.costUsd === null ? { ...usage, partial: true } : usage;
}

export function describeUsage(usage: Usage): string {
  return `${formatTokens(usage.input)} in / ${formatTokens(usage.output)} out, ${formatCost(usage)}`;
}

export function formatTokens(count: number): string {
  if (count >= 999_950) return `${(count / 1_000_000).toFixed(1)}M`;
  return count >= 1000 ? `${(count / 1000).toFixed(1)}k` : String(count);
}

export function formatCost({ costUsd, partial }: Pick<Usage, 'costUsd' | 'partial'>): string {
  if (costUsd === null) return 'cost unknown';
  if (partial) return `$${costUsd.toFixed(2)} + unknown`;
  return costUsd > 0 && costUsd < 0.005 ? '<$0.01' : `$${costUsd.toFixed(2)}`;
}

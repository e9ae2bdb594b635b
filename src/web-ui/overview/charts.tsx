import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { midnight } from '../../domain/budget/spending.ts';
import { formatDuration } from '../../domain/core/duration.ts';
import type { Card } from '../../domain/views/api-schemas.ts';
import { TREND_DAYS, type Trend, trendsOf } from '../data/trends.ts';
import { Heading } from '../ui/bits.tsx';

export function Charts({ minions, now }: { minions: Card[]; now: number }): VNode {
  const { merges, timeToPull, spend, unpriced } = useMemo(() => trendsOf(minions, now), [minions, now]);
  return (
    <section>
      <Heading>{`Last ${TREND_DAYS} days`}</Heading>
      <div class="panel padded">
        <Chart name="Merges" trend={merges} format={(count) => count.toLocaleString()} />
        <Chart name="Median time to PR" trend={timeToPull} format={(ms) => formatDuration(Math.max(ms, 1000))} />
        <Chart name={unpriced ? 'Spend, where known' : 'Spend'} trend={spend} format={(usd) => `$${usd.toFixed(2)}`} />
        <p class="heading axis soft" aria-hidden="true">
          <span>
            {new Date(midnight(now, 1 - TREND_DAYS)).toLocaleDateString(undefined, { month: 'short', day: 'numeric' })}
          </span>
          <span>today</span>
        </p>
      </div>
    </section>
  );
}

function Chart({
  name,
  trend: { days, overall },
  format,
}: {
  name: string;
  trend: Trend;
  format(value: number): string;
}): VNode {
  const top = Math.max(...days.map(({ value = 0 }) => value));
  const dayLabels = days.map(({ day, value }) => `${day}: ${value === undefined ? 'none' : format(value)}`);
  return (
    <figure>
      <figcaption class="heading">
        <span class="soft">{name}</span>
        <strong>{overall === undefined ? '–' : format(overall)}</strong>
      </figcaption>
      <div class="bars" role="img" aria-label={`${name} by day. ${dayLabels.join(', ')}`}>
        {days.map(({ day, value }, index) => (
          <div key={day} title={dayLabels[index]}>
            <div class={value ? 'filled' : undefined} style={{ height: `${value ? (value / top) * 100 : 0}%` }} />
          </div>
        ))}
      </div>
    </figure>
  );
}

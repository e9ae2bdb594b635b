import type { Sinks } from '@temporalio/workflow';
import type { Summary } from '../../domain/minion/summary.ts';
import type { MetricEvent } from '../../domain/views/metric-events.ts';

/** What workflows tell the Lab that runs them. Sinks add nothing to history, and are not called on replay. */
export interface GruSinks extends Sinks {
  journal: {
    /** A Minion's status has changed. */
    record(summary: Summary): void;
    /** A workflow task that fails is run again, with its sinks, so `key` is the same for a repeat. */
    count(key: string, milestone: MetricEvent): void;
  };
}

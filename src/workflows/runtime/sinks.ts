import type { Sinks } from '@temporalio/workflow';
import type { Summary } from '../../domain/minion/summary.ts';
import type { MetricEvent } from '../../domain/views/metric-events.ts';

/** How workflows report to the Lab that runs them. Sinks add nothing to history, and are not called on replay. */
export interface GruSinks extends Sinks {
  journal: {
    /** A Minion's status has changed. */
    record(summary: Summary): void;
    /** `key` lets the Lab drop duplicates: a failed workflow task is retried, and calls its sinks again. */
    count(key: string, event: MetricEvent): void;
  };
}

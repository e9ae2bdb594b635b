import { LRUCache } from 'lru-cache';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { STATES } from '../../domain/minion/status.ts';
import { hasEnded, type Summary } from '../../domain/minion/summary.ts';
import type { LabView } from '../../domain/views/api-schemas.ts';
import type { MetricEvent } from '../../domain/views/metric-events.ts';

export interface Metrics {
  /** Counts an event. It is idempotent: each key is counted once. */
  count(key: string, event: MetricEvent): void;
  /** Renders Prometheus's text format. Gauges cover the namespace. Counters cover this Lab since it started. */
  render(now: { lab: LabView; minions: Summary[] }): Promise<string>;
  contentType: string;
}

const MINUTES = [1, 2, 5, 10, 20, 30, 60, 120, 240, 480, 1440, 4320, 10_080];

export function createMetrics(): Metrics {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name, help, labelNames, registers });
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name, help, labelNames, registers });
  const histogram = (name: string, help: string): Histogram =>
    new Histogram({ name, help, buckets: MINUTES.map((minutes) => minutes * 60), registers });

  const claimed = counter('gru_issues_claimed_total', 'Issues that Minions have claimed.');
  const merged = counter('gru_prs_merged_total', 'Pull requests of Minions that were merged.');
  const ciRuns = counter('gru_ci_runs_total', 'Times that CI has ended on the head of a pull request.', 'result');
  const tokens = counter('gru_tokens_used_total', 'Tokens that agents have read and written.');
  const cost = counter('gru_cost_usd_total', 'Dollars spent by the agents that state their cost.');
  const toMerge = histogram('gru_issue_duration_seconds', 'From the start of a Minion to its merge.');
  const toPull = histogram('gru_time_to_pr_seconds', 'From the start of a Minion to its pull request.');
  const toReply = histogram('gru_review_response_seconds', 'From seeing feedback to answering it.');
  const active = gauge('gru_minions_active', 'Minions that have not ended.', 'state');
  const queued = gauge('gru_issues_queued', 'Labelled issues that have no Minion yet.');
  const slots = gauge('gru_slots', 'Agents that a Lab may run at once.', 'lab');
  const busy = gauge('gru_slots_busy', 'Agents that a Lab is running.', 'lab');
  const quotaLabels = ['lab', 'host', 'identity', 'resource'];
  const remaining = gauge(
    'gru_api_quota_remaining',
    'What is left of a GitHub rate limit, as last seen.',
    ...quotaLabels,
  );
  const limit = gauge('gru_api_quota_limit', 'The size of a GitHub rate limit.', ...quotaLabels);
  for (const result of ['passed', 'failed']) ciRuns.inc({ result }, 0);

  const counted = new LRUCache<string, true>({ max: 10_000 });
  return {
    contentType: registry.contentType,
    count(key, event) {
      if (counted.has(key)) return;
      counted.set(key, true);
      switch (event.kind) {
        case 'claimed':
          return claimed.inc();
        case 'opened':
          return toPull.observe(event.took);
        case 'answered':
          return toReply.observe(event.took);
        case 'ci':
          return ciRuns.inc({ result: event.result });
        case 'merged':
          merged.inc();
          return toMerge.observe(event.took);
        case 'spent':
          tokens.inc(event.usage.input + event.usage.output);
          return cost.inc(event.usage.costUsd ?? 0);
      }
    },
    render({ lab: { labs, ...queue }, minions }) {
      for (const state of STATES.filter((each) => !hasEnded(each)))
        active.set({ state }, minions.filter((minion) => minion.state === state).length);
      queued.set(queue.queued.length + queue.more);
      for (const each of [slots, busy, remaining, limit]) each.reset();
      for (const { name: lab, quotas, ...capacity } of labs) {
        slots.set({ lab }, capacity.slots);
        busy.set({ lab }, capacity.busy);
        for (const { host, identity, resource, ...quota } of quotas) {
          remaining.set({ lab, host, identity, resource }, quota.resetAt < Date.now() ? quota.limit : quota.remaining);
          limit.set({ lab, host, identity, resource }, quota.limit);
        }
      }
      return registry.metrics();
    },
  };
}

import type { VNode } from 'preact';
import type { LabView } from '../../domain/views/api-schemas.ts';
import { Heading, Sentence } from '../ui/bits.tsx';

const RESOURCES: Record<string, string> = { core: 'REST', graphql: 'GraphQL' };
const LOW = 0.1;

export function Labs({ lab: { name: own, labs }, now }: { lab: LabView; now: number }): VNode {
  return (
    <section>
      <Heading>Labs</Heading>
      {labs.length === 0 && <p class="empty">No Lab has reported yet.</p>}
      {labs.map(({ name, slots, busy, pickup, quotas, paused }) => (
        <div class="panel padded" key={name}>
          <div class="heading">
            <h3>{name}</h3>
            <span class="soft">{`${name === own && labs.length > 1 ? 'this one · ' : ''}pickup ${pickup ? 'on' : 'off'}`}</span>
          </div>
          <Gauge label="Slots" figure={`${busy} of ${slots} busy`} share={busy / slots} />
          {quotas.map(({ host, identity, resource, limit, remaining, resetAt }) => {
            const left = resetAt < now ? limit : remaining;
            const isLow = left < limit * LOW;
            return (
              <Gauge
                key={`${host} ${identity} ${resource}`}
                label={`${host} ${RESOURCES[resource] ?? resource}`}
                figure={`${left.toLocaleString()} left${isLow ? ` until ${timeOf(resetAt)}` : ''}`}
                share={left / limit}
                isLow={isLow}
              />
            );
          })}
          {paused.map(({ agent, reason, until }) => (
            <p class="banner" key={agent}>
              <strong>
                {agent} is paused until {timeOf(until)}.
              </strong>{' '}
              <Sentence text={reason} />
            </p>
          ))}
        </div>
      ))}
    </section>
  );
}

function Gauge({
  label,
  figure,
  share,
  isLow,
}: {
  label: string;
  figure: string;
  share: number;
  isLow?: boolean;
}): VNode {
  return (
    <div class={isLow ? 'gauge low' : 'gauge'}>
      <span class="soft">{label}</span>
      <span>{figure}</span>
      <div class="track">
        <div style={{ width: `${share * 100}%` }} />
      </div>
    </div>
  );
}

function timeOf(epochMs: number): string {
  return new Date(epochMs).toLocaleTimeString(undefined, { timeStyle: 'short' });
}

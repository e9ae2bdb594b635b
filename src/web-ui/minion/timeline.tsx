import type { VNode } from 'preact';
import { type Card, timelineSchema } from '../../domain/views/api-schemas.ts';
import { useFetch } from '../data/hooks.ts';
import { ExpandableList, Heading, Sentence } from '../ui/bits.tsx';

export function Timeline({ minion, version }: { minion: Card; version: string }): VNode {
  const { data = [], error } = useFetch(`/api/minions/${minion.id}/timeline`, timelineSchema, version);
  return (
    <section>
      <Heading>Timeline</Heading>
      {error && <p class="banner">{error}</p>}
      <ExpandableList items={data.toReversed()} first={12} kind="timeline">
        {({ seq, ts, state, reason }) => (
          <li key={seq} class={state}>
            <Sentence text={reason} />
            <time class="soft" dateTime={ts}>
              {new Date(ts).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' })}
            </time>
          </li>
        )}
      </ExpandableList>
    </section>
  );
}

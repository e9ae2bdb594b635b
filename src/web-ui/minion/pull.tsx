import type { VNode } from 'preact';
import { type Card, pullViewSchema } from '../../domain/views/api-schemas.ts';
import { useFetch } from '../data/hooks.ts';
import { ExternalLink, Heading, State } from '../ui/bits.tsx';

export function Pull({ minion, version }: { minion: Card; version: string }): VNode {
  const { data, error } = useFetch(`/api/minions/${minion.id}/pull`, pullViewSchema, version);
  if (!data) return <p class="empty">{error ?? 'Asking GitHub…'}</p>;
  return (
    <>
      {error && <p class="banner">This may be out of date. {error}</p>}
      <section>
        <Heading count={data.checks.length}>Checks</Heading>
        {data.checks.length === 0 && (
          <p class="empty">{minion.pr ? 'No check has reported.' : 'There is no pull request yet.'}</p>
        )}
        <ul class="panel entries">
          {data.checks.map(({ name, state, url }, index) => (
            <li class="heading" key={index}>
              <span>
                <State state={state} /> {name}
              </span>
              <ExternalLink to={url}>Details</ExternalLink>
            </li>
          ))}
        </ul>
      </section>
      <section>
        <Heading count={data.feedback.length}>Feedback</Heading>
        {data.feedback.length === 0 && <p class="empty">There is no feedback for the agent.</p>}
        <ul class="panel entries">
          {data.feedback.map(({ author, body, url, place, answered }) => (
            <li key={url}>
              <div class="heading">
                <span>
                  <ExternalLink to={url}>{author}</ExternalLink> {place && <code>{place}</code>}
                </span>
                {answered && <State state="done">answered</State>}
              </div>
              <p class="verbatim">{body}</p>
            </li>
          ))}
        </ul>
      </section>
    </>
  );
}

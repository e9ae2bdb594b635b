import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { describeUsage } from '../../domain/budget/usage.ts';
import { hasEnded, subjectName } from '../../domain/minion/summary.ts';
import type { Card } from '../../domain/views/api-schemas.ts';
import { headlineOf, needsPerson } from '../data/groups.ts';
import { useNow } from '../data/hooks.ts';
import { ageOf, ExternalLink, Sentence, State } from '../ui/bits.tsx';
import { Abandon, type ControlProps, Message, PauseOrResume, Request } from '../ui/orders.tsx';
import { startWarnings } from '../ui/start.tsx';
import { Diff } from './diff.tsx';
import { Log } from './log.tsx';
import { Pull } from './pull.tsx';
import { Timeline } from './timeline.tsx';

const TABS = { output: 'Output', diff: 'Diff', review: 'Checks and feedback' };

export function MinionPage(props: {
  id: string;
  minion: Card | undefined;
  tab: string | undefined;
  offline: boolean;
}): VNode {
  const { id, minion, offline } = props;
  const title = useRef<HTMLHeadingElement>(null);
  const now = useNow(15_000);
  useEffect(() => {
    scrollTo(0, 0);
    title.current?.focus();
  }, []);
  const tab = props.tab === 'diff' || props.tab === 'review' ? props.tab : 'output';
  // Refetch on a timer too, because checks and commits can change while the status does not.
  const version = minion && `${minion.seq} ${offline} ${hasEnded(minion.state) || now}`;
  return (
    <>
      <a class="back" href="#/">
        ← All Minions
      </a>
      <h1 ref={title} tabIndex={-1}>
        {minion ? minion.title || id : `There is no Minion ${id}`}
      </h1>
      {minion && version && (
        <>
          <p class="facts soft">
            <span>{id}</span>
            <ExternalLink to={minion.links.issue}>{subjectName(minion)}</ExternalLink>
            <ExternalLink to={minion.links.pr}>Pull request #{minion.pr}</ExternalLink>
            <ExternalLink to={minion.links.temporal}>Temporal</ExternalLink>
            <span>{minion.lab ? `${minion.agent} on ${minion.lab}` : minion.agent}</span>
            <span>started {ageOf(minion.startedAt, now)} ago</span>
            <span>{describeUsage(minion.usage)}</span>
          </p>
          {startWarnings.get(id)?.map((warning) => (
            <p class="banner" key={warning}>
              {warning} The Minion has started anyway.
            </p>
          ))}
          <StatusPanel minion={minion} offline={offline} />
          <div class="columns">
            <div>
              <nav class="tabs" aria-label="Views">
                {Object.entries(TABS).map(([name, label]) => (
                  <a key={name} href={`#/${id}/${name}`} aria-current={name === tab ? 'page' : undefined}>
                    {label}
                  </a>
                ))}
              </nav>
              {tab === 'output' && <Log minion={minion} />}
              {tab === 'diff' && <Diff minion={minion} version={version} />}
              {tab === 'review' && <Pull minion={minion} version={version} />}
              {!hasEnded(minion.state) && <Message minion={minion} offline={offline} />}
            </div>
            <Timeline minion={minion} version={`${minion.seq} ${offline}`} />
          </div>
        </>
      )}
    </>
  );
}

function StatusPanel({ minion, offline }: ControlProps): VNode {
  const isWaiting = needsPerson(minion);
  return (
    <section class={`panel padded standing ${isWaiting ? `need ${minion.state}` : ''}`} aria-label="Status">
      <div class="heading">
        <p aria-live="polite">
          <State state={minion.state} /> <Sentence text={headlineOf(minion)} />
        </p>
        {!hasEnded(minion.state) && minion.state !== 'orphaned' && (
          <div class="buttons">
            <PauseOrResume minion={minion} offline={offline} />
            <Abandon minion={minion} offline={offline} />
          </div>
        )}
      </div>
      {isWaiting && <Request minion={minion} offline={offline} />}
    </section>
  );
}

import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { subjectName } from '../../domain/minion/summary.ts';
import type { Card, LabView } from '../../domain/views/api-schemas.ts';
import { groupMinions, headlineOf } from '../data/groups.ts';
import { useNow } from '../data/hooks.ts';
import { ageOf, costOf, ExpandableList, Heading, Sentence, State } from '../ui/bits.tsx';
import { type ControlProps, Request } from '../ui/orders.tsx';
import { Charts } from './charts.tsx';
import { Labs } from './labs.tsx';

/** The search box appears from this many Minions. Fewer all fit on the page. */
const SEARCH_FROM = 12;

export function Overview({ lab, minions, offline }: { lab: LabView; minions: Card[]; offline: boolean }): VNode {
  const [search, setSearch] = useState('');
  const { needingPerson, groups, ended } = useMemo(() => groupMinions(minions, search), [minions, search]);
  const now = useNow(15_000);
  const row = (minion: Card): VNode => <Row key={minion.id} minion={minion} now={now} />;
  const none = (text: string): VNode => (
    <p class="empty">
      <Sentence text={search ? 'None matches.' : text} />
    </p>
  );
  return (
    <div class="columns">
      <div>
        <h1 class="unseen">Minions</h1>
        <section>
          <div class="heading">
            <Heading count={needingPerson.length}>Needs you</Heading>
            {minions.length >= SEARCH_FROM && (
              <input
                type="search"
                aria-label="Filter Minions"
                placeholder="Filter"
                onInput={(event) => setSearch(event.currentTarget.value)}
              />
            )}
          </div>
          {needingPerson.length === 0 ? (
            none('Nothing needs you.')
          ) : (
            <ExpandableList items={needingPerson} first={4} kind="needs">
              {(minion) => <WaitingMinion key={minion.id} minion={minion} offline={offline} now={now} />}
            </ExpandableList>
          )}
        </section>
        {lab.queued.length > 0 && !search && <Queue lab={lab} />}
        <section>
          <Heading count={groups.reduce((sum, group) => sum + group.minions.length, 0)}>Under way</Heading>
          {groups.length === 0 &&
            none('No Minion is at work. Start an issue here, or run `gru lab` to pick up labelled ones.')}
          {groups.map(({ name, minions: members }) => (
            <div class="panel" key={name}>
              <h3>
                {name} <span class="soft">{members.length}</span>
              </h3>
              <ExpandableList items={members} first={5} kind="rows">
                {row}
              </ExpandableList>
            </div>
          ))}
        </section>
        {ended.length > 0 && (
          <section>
            <Heading count={ended.length}>Ended</Heading>
            <ExpandableList items={ended} first={5} kind="rows panel">
              {row}
            </ExpandableList>
          </section>
        )}
      </div>
      <div>
        <Labs lab={lab} now={now} />
        <Charts minions={minions} now={now} />
      </div>
    </div>
  );
}

function WaitingMinion({ minion, offline, now }: ControlProps & { now: number }): VNode {
  return (
    <li class={`panel need ${minion.state}`}>
      <div class="heading">
        <h3>
          <a href={`#/${minion.id}`}>{minion.title || minion.id}</a>
        </h3>
        <span class="soft">
          {minion.id} · {subjectName(minion)} · for {ageOf(minion.changedAt, now)}
        </span>
      </div>
      <p>
        <Sentence text={headlineOf(minion)} />
      </p>
      <Request minion={minion} offline={offline} />
    </li>
  );
}

function Row({ minion, now }: { minion: Card; now: number }): VNode {
  return (
    <li>
      <a class="row" href={`#/${minion.id}`}>
        <span class="id">{minion.id}</span>
        <span class="what">
          <strong>{minion.title}</strong> <span class="soft">{subjectName(minion)}</span>
        </span>
        <span class="why soft">
          <Sentence text={minion.reason} />
        </span>
        <State state={minion.state} />
        <span class="figures soft">
          {ageOf(minion.startedAt, now)} · {costOf(minion)}
        </span>
      </a>
    </li>
  );
}

function Queue({ lab: { queued, more } }: { lab: LabView }): VNode {
  return (
    <section>
      <Heading count={queued.length + more}>Queued</Heading>
      <ExpandableList items={queued} first={3} kind="rows panel">
        {({ repo, issue, title, reason }) => (
          <li class="row" key={`${repo}#${issue}`}>
            <span class="id">{queued.findIndex((entry) => entry.repo === repo && entry.issue === issue) + 1}</span>
            <span class="what">
              <strong>{title}</strong> <span class="soft">{`${repo}#${issue}`}</span>
            </span>
            <span class="why soft">{reason}</span>
          </li>
        )}
      </ExpandableList>
    </section>
  );
}

import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { needsPerson } from './data/groups.ts';
import { type Namespace, useNamespace, useRoute } from './data/hooks.ts';
import { MinionPage } from './minion/page.tsx';
import { Overview } from './overview/page.tsx';
import { StartIssue } from './ui/start.tsx';

const CONNECTIONS = { connecting: 'Connecting', live: 'Live', lost: 'Offline', 'signed-out': 'Signed out' };
const THEME = 'gru-theme';

export function App(): VNode {
  const namespace = useNamespace();
  const { lab, connection } = namespace;
  const [id, tab] = useRoute();
  const minions = useMemo(() => [...namespace.minions.values()], [namespace.minions]);
  const waitingCount = minions.filter(needsPerson).length;
  useEffect(() => {
    document.title = `${waitingCount > 0 ? `(${waitingCount}) ` : ''}${id ? `${id} · ` : ''}Gru`;
  }, [waitingCount, id]);
  const isStale = connection === 'lost' || connection === 'signed-out';
  return (
    <>
      <header class="bar">
        <a class="brand" href="#/">
          <img src="/icon.svg" alt="" width={26} height={26} />
          Gru
        </a>
        <span class={`connection ${connection}`} role="status">
          {CONNECTIONS[connection]}
        </span>
        <ThemeSwitch />
        <StartIssue disabled={!lab || isStale} />
      </header>
      <main>
        {isStale && <Outage namespace={namespace} />}
        {lab?.problems.map((problem) => (
          <p class="banner" role="status" key={problem}>
            {problem}
          </p>
        ))}
        {lab && id && <MinionPage key={id} id={id} minion={namespace.minions.get(id)} tab={tab} offline={isStale} />}
        {lab && !id && <Overview lab={lab} minions={minions} offline={isStale} />}
        {!lab && <h1 class="unseen">Gru</h1>}
      </main>
    </>
  );
}

function Outage({ namespace: { connection, heardAt } }: { namespace: Namespace }): VNode {
  const since = heardAt ? ` This is how things stood at ${new Date(heardAt).toLocaleTimeString()}.` : '';
  return (
    <p class="banner bad" role="alert">
      {connection === 'lost' ? 'The Lab does not answer; trying again.' : 'This browser is signed out.'}
      {since} <code>gru tower</code> {connection === 'lost' ? 'starts a Lab that has stopped.' : 'signs it in.'}
    </p>
  );
}

function ThemeSwitch(): VNode {
  const [chosen, choose] = useState(localStorage.getItem(THEME));
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const other = (chosen ?? system) === 'dark' ? 'light' : 'dark';
  useEffect(() => {
    document.documentElement.style.colorScheme = chosen ?? '';
    if (chosen) localStorage.setItem(THEME, chosen);
    else localStorage.removeItem(THEME);
  }, [chosen]);
  return (
    <button
      type="button"
      class="icon"
      aria-label={`Use the ${other} theme`}
      onClick={() => choose(other === system ? null : other)}
    >
      <svg viewBox="0 0 16 16" width={16} height={16} aria-hidden="true">
        <circle cx={8} cy={8} r={6.5} fill="none" stroke="currentColor" stroke-width={1.5} />
        <path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor" />
      </svg>
    </button>
  );
}

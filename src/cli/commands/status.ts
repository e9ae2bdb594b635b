import { hasEnded, recordOf, type Summary } from '../../domain/minion/summary.ts';
import type { QueueView } from '../../domain/queue/schedule.ts';
import { linksOf } from '../../forge/links.ts';
import { findLab } from '../../lab/process/record.ts';
import { findMinion, listMinions } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import type { MinionClient } from '../../temporal/client.ts';
import { describeEndpoint } from '../../temporal/connection.ts';
import { toJson } from '../terminal/terminal.ts';

export interface StatusFlags {
  json?: boolean;
  all?: boolean;
  queue?: boolean;
  verbose?: boolean;
  watch?: boolean;
}

export function run(session: Session, name: string | undefined, flags: StatusFlags): Promise<number> {
  return (flags.watch ? watch : show)(session, name, flags);
}

function show(session: Session, name: string | undefined, flags: StatusFlags): Promise<number> {
  return withReadClient(session, async (client) => {
    if (flags.queue) return showQueue(session, await client?.queue(), flags);
    const [minions, queue] = await Promise.all([
      readMinions(session, client, name, flags),
      name || flags.json ? undefined : client?.queue(),
    ]);
    if (flags.json) session.terminal.out.write(`${toJson(minions.map(recordOf))}\n`);
    else
      await (name && minions[0]
        ? showOne(session, client, minions[0])
        : showAll(session, client, minions, queue, flags));
    await warnIfNoLab(session, client, minions);
    return 0;
  });
}

async function readMinions(
  session: Session,
  client: MinionClient | undefined,
  name: string | undefined,
  { all = false }: StatusFlags,
): Promise<Summary[]> {
  const listed = name ? [await findMinion(session, client, name)] : await listMinions(session, client, all);
  return (await client?.addHeartbeats(listed)) ?? listed;
}

async function watch(session: Session, name: string | undefined, flags: StatusFlags): Promise<number> {
  const { redraw } = await import('../terminal/redraw.ts');
  await redraw(session.terminal, (terminal) => show({ ...session, terminal }, name, flags));
  return 0;
}

async function showOne(session: Session, client: MinionClient | undefined, minion: Summary): Promise<void> {
  const { terminal, config } = session;
  const [{ renderMinion, renderTimeline }, found, timeline] = await Promise.all([
    import('../terminal/minions.ts'),
    client?.find(minion.workflowId),
    import('../../operations/timeline.ts').then(({ readTimeline }) => readTimeline(session, client, minion)),
  ]);
  const links = { ...linksOf(config, minion), temporal: client?.link(minion) };
  terminal.out.write(renderMinion(terminal.out, minion, links, found?.trouble));
  if (timeline.length > 0) terminal.out.write(`\n${renderTimeline(terminal.out, minion, timeline, Date.now())}`);
}

async function showAll(
  session: Session,
  client: MinionClient | undefined,
  minions: Summary[],
  queue: QueueView | undefined,
  { all, verbose }: StatusFlags,
): Promise<void> {
  const { terminal } = session;
  const render = await import('../terminal/minions.ts');
  if (minions.length === 0) terminal.print(all ? 'No Minions' : 'No active Minions');
  else if (!verbose) terminal.out.write(render.renderMinions(terminal.out, minions, Date.now()));
  else {
    const { readLocalState } = await import('../../operations/local-state.ts');
    for (const [index, minion] of minions.entries()) {
      const details = render.renderLocalState(terminal.out, minion, await readLocalState(session, minion));
      terminal.out.write(index > 0 ? `\n${details}` : details);
    }
  }
  if (queue?.queued.length) terminal.out.write(`\n${render.renderQueue(terminal.out, queue)}`);
  for (const problem of queue?.problems ?? []) terminal.print(`\n${problem}`);
  if (client) terminal.note(describeEndpoint(client.endpoint));
}

async function showQueue({ terminal }: Session, queue: QueueView | undefined, { json }: StatusFlags): Promise<number> {
  if (json) terminal.out.write(`${toJson(queue?.queued ?? [])}\n`);
  else if (queue?.queued.length)
    terminal.out.write((await import('../terminal/minions.ts')).renderQueue(terminal.out, queue));
  else
    terminal.print(
      queue?.labs.some(({ pickup }) => pickup) ? 'Nothing is queued' : 'Pickup is off; `gru lab` switches it on',
    );
  for (const problem of queue?.problems ?? []) terminal.warn(problem);
  return 0;
}

async function warnIfNoLab(
  { paths, terminal }: Session,
  client: MinionClient | undefined,
  minions: Summary[],
): Promise<void> {
  const open = minions.find(({ state }) => !hasEnded(state));
  if (!open || client?.endpoint.kind === 'remote') return;
  const lab = await findLab(paths);
  if (lab && lab.note.mode !== 'reader') return;
  terminal.warn(
    `No Lab is running, so Minions make no progress. Start one with \`gru worker\` or \`gru resume ${open.id}\`.`,
  );
}

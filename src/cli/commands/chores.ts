import { ensureLabName } from '../../home/lab-name.ts';
import { type Session, withLab, withReadClient } from '../../operations/session.ts';
import type { ChoreState } from '../../temporal/chores.ts';
import type { MinionClient } from '../../temporal/client.ts';
import { renderTable } from '../terminal/table.ts';
import { toJson } from '../terminal/terminal.ts';

export type ChoreVerb = 'list' | 'run' | 'pause' | 'resume';

export function run(session: Session, verb: ChoreVerb, name: string, flags: { json?: boolean } = {}): Promise<number> {
  if (verb === 'list') return withReadClient(session, (client) => list(session, client, flags));
  return withLab(session, async ({ chores }) => {
    const { terminal, paths, config } = session;
    // The Lab also declares the chores, but may not have seen the latest edit of the config yet.
    await chores.declare(await ensureLabName(paths), config.chores);
    if (verb !== 'run') {
      await chores.setPaused(name, verb === 'pause');
      terminal.print(
        verb === 'pause'
          ? `${name} is paused. \`gru chores resume ${name}\` puts it back on its schedule.`
          : `${name} is on its schedule.`,
      );
      return 0;
    }
    const lines = await chores.run(name);
    for (const line of lines) terminal.print(line);
    return lines.some((line) => /^(\S+: )?Not done\./.test(line)) ? 1 : 0;
  });
}

async function list(
  { terminal, config }: Session,
  client: MinionClient | undefined,
  { json }: { json?: boolean },
): Promise<number> {
  const declared = Object.keys(config.chores);
  const states = (await client?.chores.list(declared)) ?? [];
  const time = (iso: string | null): string => (iso ? new Date(iso).toLocaleString('sv').slice(0, -3) : '-');
  if (json) terminal.out.write(`${toJson(states)}\n`);
  else if (states.length > 0) {
    const table = renderTable<ChoreState>(
      terminal.out,
      [
        { title: 'CHORE', text: ({ name }) => name, style: () => 'bold' },
        { title: 'CRON', text: ({ cron }) => cron, expendable: 1 },
        { title: 'NEXT', text: ({ paused, nextAt }) => (paused ? 'paused' : time(nextAt)) },
        { title: 'LAST', text: ({ lastAt }) => time(lastAt), expendable: 2 },
        { title: 'RESULT', text: ({ lastAt, lastResult }) => lastResult?.join('; ') ?? (lastAt ? 'under way' : '-') },
      ],
      states,
    );
    terminal.out.write(table);
  } else if (declared.length === 0) terminal.print('No chores. A [chores.NAME] table in config.toml declares one.');
  for (const name of declared.filter((each) => !states.some((state) => state.name === each)))
    terminal.warn(`${name} has no schedule yet. A Lab makes it: \`gru worker\`, or \`gru chores resume ${name}\`.`);
  return 0;
}

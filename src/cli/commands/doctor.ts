import { type Repo, repoKey } from '../../domain/core/repo.ts';
import { createForges } from '../../forge/registry.ts';
import { parseEntry } from '../../lab/watched-repos.ts';
import { runDoctorChecks } from '../../operations/doctor/checks.ts';
import type { Finding } from '../../operations/doctor/finding.ts';
import type { Session } from '../../operations/session.ts';
import { cloneRepo } from '../../operations/targets.ts';
import { plain, type Screen } from '../terminal/terminal.ts';

const MARKS = { ok: ['✓', 'green'], warning: ['!', 'yellow'], failed: ['✗', 'red'] } as const;

export async function run(session: Session): Promise<number> {
  const { config, env, terminal } = session;
  const repos = [
    ...config.daemon.repos.map((entry) => parseEntry(entry, config, env)),
    (await cloneRepo(session)) ?? [],
  ].flat();
  const distinct = [...new Map(repos.map((repo): [string, Repo] => [repoKey(repo), repo])).values()];
  return report(terminal.out, await runDoctorChecks(session, createForges({ env }), distinct)) ? 0 : 1;
}

/** Prints the findings, and says whether Gru can work. */
export function report(screen: Screen, findings: Finding[]): boolean {
  for (const { name, level, text } of findings) {
    const [mark, style] = MARKS[level];
    screen.write(`${screen.paint(style, mark)} ${name.padEnd(12)}  ${plain(text)}\n`);
  }
  return findings.every(({ level }) => level !== 'failed');
}

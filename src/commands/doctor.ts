import { type Repo, repoKey } from '../domain/repo.ts';
import { checkUp } from '../front/checkup.ts';
import type { Finding } from '../front/finding.ts';
import type { Session } from '../front/session.ts';
import { cloneRepo } from '../front/targets.ts';
import { parseEntry } from '../front/watched.ts';
import { createGitHub } from '../github/index.ts';
import { plain, type Screen } from '../terminal/terminal.ts';

const MARKS = { ok: ['✓', 'green'], warning: ['!', 'yellow'], failed: ['✗', 'red'] } as const;

export async function run(session: Session): Promise<number> {
  const { config, env, terminal } = session;
  const repos = [
    ...config.daemon.repos.map((entry) => parseEntry(entry, config, env)),
    (await cloneRepo(session)) ?? [],
  ].flat();
  const distinct = [...new Map(repos.map((repo): [string, Repo] => [repoKey(repo), repo])).values()];
  return report(terminal.out, await checkUp(session, createGitHub({ env }), distinct)) ? 0 : 1;
}

/** Prints the findings, and says whether Gru can work. */
export function report(screen: Screen, findings: Finding[]): boolean {
  for (const { name, level, text } of findings) {
    const [mark, style] = MARKS[level];
    screen.write(`${screen.paint(style, mark)} ${name.padEnd(12)}  ${plain(text)}\n`);
  }
  return findings.every(({ level }) => level !== 'failed');
}

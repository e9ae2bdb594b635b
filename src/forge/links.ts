import { knownHosts } from '../config/hosts.ts';
import type { Config } from '../config/schema.ts';
import type { Summary } from '../domain/minion/summary.ts';

/** A Minion's pages on GitHub. Another Lab's may be on a host that this config does not name. */
export function linksOf(
  config: Config,
  { origin, repo, issue, pr }: Summary,
): { issue: string | null; pr: string | null } {
  const web = knownHosts(config).find(({ host }) => host === origin.host)?.webUrl ?? `https://${origin.host}`;
  return { issue: issue ? `${web}/${repo}/issues/${issue}` : null, pr: pr ? `${web}/${repo}/pull/${pr}` : null };
}

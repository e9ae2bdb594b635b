/** An issue or a pull request, as the user wrote it. */
export interface Reference {
  number: number;
  repo?: RepoSpelling;
  kind?: 'issue' | 'pull';
}

/** `host` is whatever was written: an API host, a web host or the name of a `[github_hosts]` table. */
export interface RepoSpelling {
  host?: string;
  owner: string;
  name: string;
}

const NAME = '[A-Za-z0-9_.-]+';
const NUMBER = '0*([1-9][0-9]{0,8})';
const BARE = new RegExp(`^#?${NUMBER}$`);
const SHORT = new RegExp(`^([^#]+)#${NUMBER}$`);
const PAGE = new RegExp(`^((?:[a-z]+://)?[^/?#]+/[^?#]+?)/(issues|pulls?)/${NUMBER}(?:[/?#].*)?$`, 'i');
const PLAIN_REPO = new RegExp(`^(?:(${NAME})[:/])?(${NAME})/(${NAME})$`);
const URL_REPO = new RegExp(`^[a-z+]+://(?:[^/]*@)?([^/:@]+)(?::[0-9]+)?/(${NAME})/(${NAME})$`, 'i');
const SCP_REPO = new RegExp(`^[^/@]+@([^/:]+):/?(${NAME})/(${NAME})$`);

/** Reads `42`, `#42`, `owner/repo#42` or a URL as people paste it. */
export function parseReference(input: string): Reference | undefined {
  const text = input.trim().replace(/^<(.*)>$/, '$1');
  const bare = BARE.exec(text);
  if (bare) return { number: Number(bare[1]) };

  const page = PAGE.exec(text);
  const pageRepo = parseRepo(page?.[1] ?? '');
  if (page && pageRepo) {
    return { number: Number(page[3]), repo: pageRepo, kind: page[2]?.toLowerCase() === 'issues' ? 'issue' : 'pull' };
  }

  const short = SHORT.exec(text);
  const repo = parseRepo(short?.[1] ?? '');
  return short && repo ? { number: Number(short[2]), repo } : undefined;
}

/** Reads `owner/repo`, `name:owner/repo`, `host/owner/repo`, a repository's URL or a git remote. */
export function parseRepo(input: string): RepoSpelling | undefined {
  const text = input
    .trim()
    .replace(/\/$/, '')
    .replace(/\.git$/i, '');
  const [, host, owner, name] = URL_REPO.exec(text) ?? SCP_REPO.exec(text) ?? PLAIN_REPO.exec(text) ?? [];
  if (!owner || !name || owner.includes('.') || /^\.\.?$/.test(name)) return undefined;
  return host ? { host: host.toLowerCase().replace(/^(www|ssh)\.(?=github\.com$)/, ''), owner, name } : { owner, name };
}

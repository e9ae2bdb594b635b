import { createHash } from 'node:crypto';
import { matchSecrets } from '../../domain/secrets/rules.ts';
import type { Repository } from '../process/repository.ts';
import { type Addition, readAdditions } from './secret-additions.ts';
import type { Candidate } from './secret-allowance.ts';

export interface SecretFinding {
  /** The first 12 characters. */
  commit: string;
  path: string;
  rule: string;
  /** SHA-256 of the path, the rule and the value: the same after a rebase, different for another value. */
  fingerprint: string;
}

/** Lock files list hashes under package names, and a name that ends in `token` would look like a secret assignment. */
const LOCK_FILE = /(?:[.-]lock(?:\.(?:json|ya?ml|hcl))?|\.lockfile|\.sum|shrinkwrap\.json)$/;
/** How many characters of the line are kept on each side of a secret. A minified file may be one very long line. */
const LINE_MARGIN = 500;

/**
 * Scans each commit, because a secret that a later commit removes would still be published. Only the base's ignore
 * files count, and inline ignore comments do not, because an agent can write anything on the branch.
 */
export async function findSecrets(
  repository: Repository,
  revisions: string[],
  readBase: (paths: string[]) => Promise<(Buffer | undefined)[]>,
): Promise<SecretFinding[]> {
  const candidates: Candidate[] = [];
  await readAdditions(repository, revisions, (addition) => {
    for (const candidate of candidatesIn(addition)) candidates.push(candidate);
  });
  if (candidates.length === 0) return [];
  // Imported lazily, because most pushes never need the parsers.
  const { readAllowance } = await import('./secret-ignore-files.ts');
  const isAllowed = await readAllowance(readBase);
  const findings = candidates.filter((candidate) => !isAllowed(candidate)).map(toFinding);
  return [...new Map(findings.map((finding) => [finding.commit + finding.fingerprint, finding])).values()];
}

function candidatesIn({ commit, path, lines }: Addition): Candidate[] {
  const content = lines.map(({ text }) => text).join('\n');
  const matches = matchSecrets(content).filter(
    ({ rule, isCertain }) => isCertain && !(rule === 'assignment' && LOCK_FILE.test(path)),
  );
  let [index, offset] = [0, 0];
  return matches.map(({ rule, kind, start, end, context }) => {
    for (let line = lines[index]; line && offset + line.text.length < start; line = lines[++index]) {
      offset += line.text.length + 1;
    }
    const { text = '', number = 0 } = lines[index] ?? {};
    const line = text.slice(Math.max(0, start - offset - LINE_MARGIN), end - offset + LINE_MARGIN);
    return { commit, path, rule, kind, value: content.slice(start, end), context, line, lineNumber: number };
  });
}

function toFinding({ commit, path, rule, kind, value }: Candidate): SecretFinding {
  const name = `${rule} (${kind})`;
  const fingerprint = createHash('sha256').update([path, name, value].join('\0')).digest('hex');
  return { commit: commit.slice(0, 12), path, rule: name, fingerprint };
}

import type { IncomingMessage } from 'node:http';
import { pushesTo, sees } from '../core/access.ts';
import type { Repo, Token } from '../model.ts';
import { fullName } from '../world.ts';
import type { Services } from './api.ts';
import { authenticate } from './auth.ts';
import type { Fault } from './faults.ts';
import { gatewayError, type Reply } from './reply.ts';

type Visit = { request: IncomingMessage; url: URL; body: Buffer; name: string; writes: boolean };
type Admission = { token?: Token; fault?: Partial<Fault> } & (
  | { repo: Repo; refusal?: undefined }
  | { repo?: undefined; refusal: Reply }
);

const UNAUTHORISED = 'Invalid username or token. Password authentication is not supported for Git operations.';

/** Who may read or write a repository through git or LFS, and which fault they meet. `refuse` words a refusal. */
export async function admit(
  { w, faults }: Services,
  { request, url, body, name, writes }: Visit,
  refuse: (status: number, text: string) => Reply,
): Promise<Admission> {
  const no = (status: number, text: string) => ({ refusal: refuse(status, text) });
  const named = () => w.repos.get(name.toLowerCase());
  if (!request.headers.authorization) {
    // Clients send no credential until they are asked, so this may be a user who is exempt from faults.
    const repo = named();
    return repo && !repo.settings.private && !writes ? { repo } : no(401, UNAUTHORISED);
  }
  let token: Token;
  try {
    token = authenticate(w, request.headers.authorization);
  } catch {
    return no(401, UNAUTHORISED);
  }
  const seen = { method: request.method ?? 'GET', path: url.pathname, body: body.toString('latin1'), user: token.key };
  const fault = token.exempt ? undefined : await faults.meet(seen, [url.pathname, url.pathname + url.search], true);
  if (fault?.kind === 'expired-token') return no(401, UNAUTHORISED);
  if (fault?.kind?.endsWith('rate-limit')) return no(429, 'Too many requests.');
  if (fault?.kind === '5xx' || fault?.kind === 'reset') return { refusal: gatewayError(fault.status ?? 503), fault };
  const repo = named();
  // What anyone may read, an App may read without being installed there.
  if (!repo || (repo.settings.private && !sees(repo, token))) return no(404, 'Repository not found.');
  if (writes && !(sees(repo, token) && pushesTo(repo, token.user)))
    return no(403, `Permission to ${fullName(repo)}.git denied to ${token.user.login}.`);
  if (writes && repo.settings.archived) return no(403, 'This repository was archived so it is read-only.');
  return { repo, token, fault };
}

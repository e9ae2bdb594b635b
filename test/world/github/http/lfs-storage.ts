import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { addLfsObject, oidOf } from '../core/lfs.ts';
import type { LfsGrant } from '../model.ts';
import { iso, type World } from '../world.ts';
import { Reply } from './reply.ts';

// The other origin, on which LFS objects are. It knows no users, only the grants that the batch API hands out.

const METHODS = { download: 'GET', upload: 'PUT', verify: 'POST' };

const pathOf = ({ action, oid }: LfsGrant) => `/objects/${oid}${action === 'verify' ? '/verify' : ''}`;

/** An action of a batch answer. As on GitHub, a download is signed in its address, and the others in a header. */
export function grant(w: World, facts: Omit<LfsGrant, 'expiresAt'>) {
  const secret = randomBytes(20).toString('hex');
  const granted = { ...facts, expiresAt: Date.now() + w.switches.lfsLinkSeconds * 1000 };
  w.lfsGrants.set(secret, granted);
  const href = w.lfsUrl + pathOf(granted);
  return {
    ...(facts.action === 'download'
      ? { href: `${href}?signature=${secret}` }
      : { href, header: { Authorization: `RemoteAuth ${secret}` } }),
    expires_at: iso(granted.expiresAt),
    expires_in: w.switches.lfsLinkSeconds,
  };
}

export function serveLfsStorage(w: World, request: IncomingMessage, body: Buffer): Reply {
  if (carriesToken(w, request)) {
    w.violations.push('A token was sent to the host that stores LFS objects.');
    return new Reply(400, { message: 'Only one auth mechanism allowed' });
  }
  const [path, signature] = (request.url ?? '').split('?signature=');
  const granted = w.lfsGrants.get(signature ?? request.headers.authorization?.replace('RemoteAuth ', '') ?? '');
  if (
    !granted ||
    granted.expiresAt <= Date.now() ||
    METHODS[granted.action] !== request.method ||
    pathOf(granted) !== path
  )
    return new Reply(403, { message: 'Access Denied' });
  const { action, repo, oid, size } = granted;
  if (action === 'upload') {
    if (body.length !== size || oidOf(body) !== oid)
      return new Reply(400, { message: 'The content does not have the declared hash and size' });
    addLfsObject(repo, body);
    return new Reply(200);
  }
  const content = repo.lfsObjects.get(oid);
  if (content?.length !== size) return new Reply(404, { message: 'Object does not exist on the server' });
  return action === 'verify' ? new Reply(200) : new Reply(200, content, { 'content-type': 'application/octet-stream' });
}

function carriesToken(w: World, { url, rawHeaders }: IncomingMessage): boolean {
  const decoded = rawHeaders.map((value) => Buffer.from(/^basic (.*)/i.exec(value)?.[1] ?? '', 'base64'));
  const sent = [url, ...rawHeaders, ...decoded].join('\n');
  return [...w.tokens.keys()].some((token) => sent.includes(token));
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Repo } from '../model.ts';
import type { World } from '../world.ts';
import type { Services } from './api.ts';
import { admit } from './git-access.ts';
import { grant } from './lfs-storage.ts';
import { Reply, send } from './reply.ts';

export const LFS_PATH = /^\/([^/]+\/[^/]+?)(?:\.git)?\/info\/lfs\/(.+)$/;

type Pointer = { oid: string; size: number };
type Batch = { operation?: string; transfers?: string[]; objects?: Pointer[] };

const json = (status: number, body: unknown) =>
  new Reply(status, body, {
    'content-type': 'application/vnd.git-lfs+json',
    ...(status === 401 && { 'lfs-authenticate': 'Basic realm="GitHub"' }),
  });
const refuse = (status: number, message: string) => json(status, { message });

/** The part of Git LFS that is on the forge's own host: it hands out addresses, and holds no locks. */
export async function serveLfs(
  services: Services,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  body: Buffer,
): Promise<unknown> {
  const { w } = services;
  const [, name = '', path] = LFS_PATH.exec(url.pathname) ?? [];
  const route = `${request.method} ${path}`;
  const batch = parse(body);
  const writes = route === 'POST locks/verify' || batch.operation === 'upload';
  const { repo, fault, refusal } = await admit(services, { request, url, body, name, writes }, refuse);
  if (refusal) return send(response, refusal, fault);
  if (route === 'POST objects/batch') return send(response, answerBatch(w, repo, batch), fault);
  if (route === 'POST locks/verify') return send(response, json(200, { ours: [], theirs: [] }), fault);
  if (route === 'GET locks') return send(response, json(200, { locks: [] }), fault);
  w.violations.push(`${request.method} ${url.pathname}: unknown route`);
  return send(response, refuse(404, 'Not Found'));
}

function answerBatch(w: World, repo: Repo, { operation, transfers = ['basic'], objects }: Batch): Reply {
  if ((operation !== 'download' && operation !== 'upload') || !Array.isArray(objects) || !transfers.includes('basic'))
    return refuse(422, 'Validation Failed');
  const answer = ({ oid, size }: Pointer) => {
    if (!/^[0-9a-f]{64}$/.test(oid) || !Number.isInteger(size) || size < 0)
      return { error: { code: 422, message: 'Object is invalid' } };
    const link = (action: 'download' | 'upload' | 'verify') => grant(w, { action, repo, oid, size });
    const isStored = repo.lfsObjects.get(oid)?.length === size;
    if (operation === 'upload') return isStored ? {} : { actions: { upload: link('upload'), verify: link('verify') } };
    return isStored
      ? { actions: { download: link('download') } }
      : { error: { code: 404, message: 'Object does not exist on the server' } };
  };
  return json(200, { objects: objects.map(({ oid, size }) => ({ oid, size, ...answer({ oid, size }) })) });
}

function parse(body: Buffer): Batch {
  try {
    return JSON.parse(body.toString()) ?? {};
  } catch {
    return {};
  }
}

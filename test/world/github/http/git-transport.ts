import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, dirname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { can, openToMaintainer } from '../core/access.ts';
import { checkFileSizes } from '../core/file-sizes.ts';
import { gitEnv, openGit, ZERO } from '../core/git.ts';
import { unknownObjectsRefusal } from '../core/lfs.ts';
import { refMoved } from '../core/refs.ts';
import { pushRefusal } from '../core/rules.ts';
import type { Repo, Token } from '../model.ts';
import { locked, type World } from '../world.ts';
import type { Services } from './api.ts';
import { admit } from './git-access.ts';
import { Reply, send } from './reply.ts';

export const GIT_PATH = /^\/([^/]+\/[^/]+?)(?:\.git)?\/(info\/refs|git-upload-pack|git-receive-pack)$/;
/** `token` is missing from an anonymous read. */
type GitRequest = { request: IncomingMessage; url: URL; body: Buffer; service: string; token?: Token };

const plain = (status: number, text: string) =>
  new Reply(status, Buffer.from(`${text}\n`), {
    'content-type': 'text/plain',
    'www-authenticate': 'Basic realm="GitHub"',
  });

export async function serveGit(
  services: Services,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  body: Buffer,
): Promise<unknown> {
  const { w } = services;
  const [, name = '', service = ''] = GIT_PATH.exec(url.pathname) ?? [];
  const writes = `${service}${url.search}`.includes('git-receive-pack');
  const { repo, token, fault, refusal } = await admit(services, { request, url, body, name, writes }, plain);
  if (refusal) return send(response, refusal, fault);
  const call = { request, url, body, service, token };
  const reply =
    token && service === 'git-receive-pack'
      ? locked(repo, () => receive(w, repo, { ...call, token }))
      : backend(w, repo, call);
  return send(response, await reply, fault);
}

async function receive(w: World, repo: Repo, call: Required<GitRequest>): Promise<Reply> {
  const reply = await backend(w, repo, call);
  const now = await repo.git.readRefs();
  for (const ref of new Set([...repo.refs.keys(), ...now.keys()])) {
    await refMoved(w, repo, call.token.user, { ref, before: repo.refs.get(ref) ?? ZERO, after: now.get(ref) ?? ZERO });
  }
  return reply;
}

async function backend(w: World, repo: Repo, { request, url, body, service, token }: GitRequest): Promise<Reply> {
  const env = {
    ...gitEnv(),
    GIT_PROJECT_ROOT: dirname(repo.git.dir),
    GIT_HTTP_EXPORT_ALL: '1',
    PATH_INFO: `/${basename(repo.git.dir)}/${service}`,
    QUERY_STRING: url.search.slice(1),
    REQUEST_METHOD: request.method,
    REMOTE_USER: token?.user.login,
    CONTENT_TYPE: request.headers['content-type'],
    CONTENT_LENGTH: String(body.length),
    HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
    GIT_PROTOCOL: request.headers['git-protocol'] as string | undefined,
  };
  const child = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore', 'pipe'] });
  child.stdin?.on('error', () => {}).end(body);
  const hook = (child.stdio[3] as Duplex).on('error', () => {});
  const [output] = await Promise.all([
    buffer(child.stdout as Duplex),
    token && answerHook(w, repo, token, hook),
    once(child, 'exit'),
  ]).finally(() => hook.destroy());
  const split = output.indexOf('\r\n\r\n');
  const { status = '200', ...headers } = Object.fromEntries(
    output
      .subarray(0, split)
      .toString()
      .split('\r\n')
      .map((line) => line.toLowerCase().split(': ')),
  );
  return new Reply(Number.parseInt(status, 10), output.subarray(split + 4), headers);
}

/** The other end of the pre-receive hook: it sends its quarantine directory and the updates, and waits for a verdict. */
async function answerHook(w: World, repo: Repo, token: Token, hook: Duplex): Promise<void> {
  const lines: string[] = [];
  for await (const line of createInterface({ input: hook })) {
    lines.push(line);
    if (line === 'end') break;
  }
  if (lines.pop() !== 'end') return;
  const git = openGit(repo.git.dir, {
    GIT_ALTERNATE_OBJECT_DIRECTORIES: resolve(repo.git.dir, lines.shift() || 'objects'),
  });
  const answer = (verdict: string, remarks: string[]) => void hook.write(`${[...remarks, verdict].join('\n')}\n`);
  const updates = lines.map((line) => {
    const [before = '', after = '', ref = ''] = line.split(' ');
    return { ref, before, after };
  });
  for (const update of updates) {
    const mayPush = can(repo, token.user, 'write') || openToMaintainer(repo, token.user).includes(update.ref);
    const refusal = mayPush ? await pushRefusal(repo, git, token, update) : ['permission denied'];
    if (refusal) return answer('refuse', refusal);
  }
  const tips = updates.map(({ after }) => after).filter((sha) => sha !== ZERO);
  if (tips.length === 0) return answer('accept', []);
  const { remarks, refused } = await checkFileSizes(git, tips);
  if (refused) return answer('refuse', remarks);
  const unknown = w.switches.refuseUnknownLfsObjects && (await unknownObjectsRefusal(repo, git, tips));
  return unknown ? answer('refuse', unknown) : answer('accept', remarks);
}
